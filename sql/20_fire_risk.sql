-- The projection of the risk maps' tiles. lsafire itself does not need it, so an owner who may not
-- write to spatial_ref_sys can leave this statement to an administrator.

DO $$
DECLARE
    proj text := '+proj=geos +h=35785831 +a=6378169 +b=6356583.8 +lon_0=0 +sweep=y +units=m +no_defs';
BEGIN
    INSERT INTO spatial_ref_sys (srid, auth_name, auth_srid, proj4text, srtext)
    VALUES (
        940000, 'lsafire', 940000, proj,
        'PROJCS["Meteosat 0 degree view",GEOGCS["Meteosat",DATUM["unknown",'
        'SPHEROID["Meteosat",6378169,295.488065897001]],PRIMEM["Greenwich",0],'
        'UNIT["degree",0.0174532925199433]],PROJECTION["Geostationary_Satellite"],'
        'PARAMETER["central_meridian",0],PARAMETER["satellite_height",35785831],'
        'PARAMETER["false_easting",0],PARAMETER["false_northing",0],UNIT["metre",1],'
        'AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
    )
    ON CONFLICT (srid) DO NOTHING;
EXCEPTION WHEN insufficient_privilege THEN
    RAISE WARNING 'SRID 940000 is not registered in spatial_ref_sys';
END
$$;

CREATE OR REPLACE VIEW lsafire.fire_risk AS
SELECT
    (map.time AT TIME ZONE 'UTC')::date AS day, map.run, map.lead, map.source, map.window_name,
    map.cold_start, map.stale, tile.band, tile.tile, tile.rast
FROM lsafire.risk_maps AS map
JOIN lsafire.risk_tiles AS tile ON tile.map_id = map.id AND tile.time = map.time;

COMMENT ON VIEW lsafire.fire_risk IS
    'Fire Risk Maps as one-band tiles in SRID 940000. Choose a day, a lead and a band, such as fwi.';
