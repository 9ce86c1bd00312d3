-- A role named lsafire_reader, if the administrator has made one, may read everything.
-- Row security hides the alerts' addresses from it.

DO $$
BEGIN
    IF EXISTS (SELECT FROM pg_roles WHERE rolname = 'lsafire_reader') THEN
        GRANT USAGE ON SCHEMA lsafire TO lsafire_reader;
        GRANT SELECT ON ALL TABLES IN SCHEMA lsafire TO lsafire_reader;
    END IF;
END
$$;
