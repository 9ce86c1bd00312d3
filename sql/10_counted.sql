-- One slot can exist from several sources. Sums over these views count no fire twice,
-- as long as they keep to one service.

CREATE OR REPLACE VIEW lsafire.counted_slots AS
SELECT DISTINCT ON (product, service, time)
    id, time, product, source, service, satellite, pixel_count, frp, complete, footprint_id
FROM lsafire.slots
ORDER BY product, service, time, array_position(ARRAY['lsasaf', 'lsafire', 'simulated'], source);

COMMENT ON VIEW lsafire.counted_slots IS
    'For each product, service and time, the one slot that counts: lsasaf before lsafire.';

CREATE OR REPLACE VIEW lsafire.counted_frp_pixels AS
SELECT
    pixel.id, pixel.time, pixel.source, pixel.service, pixel.satellite, pixel.frp,
    pixel.frp_uncertainty, pixel.confidence, pixel.saturated, pixel.view_zenith,
    pixel.land_cover, pixel.country, day.event_id, pixel.geom,
    coalesce(day.listed OR day.persistent, false) AS static_source
FROM lsafire.frp_pixels AS pixel
LEFT JOIN lsafire.pixel_days AS day
    ON day.key = lsafire.pixel_day_key(pixel.id, pixel.grid_line, pixel.grid_column)
    AND day.service = pixel.service AND day.satellite = pixel.satellite
WHERE pixel.source = (
    SELECT slot.source
    FROM lsafire.counted_slots AS slot
    WHERE slot.product = 'frp-pixel' AND slot.service = pixel.service AND slot.time = pixel.time
);

COMMENT ON VIEW lsafire.counted_frp_pixels IS 'The FRP records (MW) of the slots that count.';
