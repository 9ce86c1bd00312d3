-- The image puts its geocoder and topology into the database that it makes itself. A dump of
-- that one does not restore, so lsafire has its own.
CREATE DATABASE lsafire ENCODING 'UTF8' TEMPLATE template0;
