-- The service's role. `lsafire db upgrade` lets it read, and nothing else.
\getenv password LSAFIRE_READER_PASSWORD
CREATE ROLE lsafire_reader LOGIN PASSWORD :'password';
