-- Peaks are indexed in lots of 256 results, so that new ones touch only the index's last pages.
DROP INDEX IF EXISTS peak_mz_ix;
CREATE INDEX peak_mz_ix ON peak ((result_id >> 8), mz) INCLUDE (intensity, result_id, isotope);

-- PostgreSQL before 18 must be told which lots there are.
CREATE FUNCTION peak_lots() RETURNS integer[] LANGUAGE sql STABLE PARALLEL SAFE
RETURN ARRAY(SELECT generate_series(low, high)
             FROM (SELECT min(id) >> 8, max(id) >> 8 FROM result) lots (low, high));

CREATE OR REPLACE FUNCTION peakbase.peaks_near(mass float8, tolerance text)
RETURNS SETOF peakbase.peaks LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT c.spectrum_id, c.study, c.sample, c.spectrum, p.mz, coalesce(p.observed_mz, p.mz),
           p.intensity, p.snr, p.retention_time, p.isotope, p.width, p.area
    FROM peak p JOIN current_result c ON c.result_id = p.result_id
    WHERE p.result_id >> 8 = ANY ((SELECT peak_lots())::integer[])
      AND p.mz BETWEEN mass - peakbase.half_width(mass, tolerance)
                   AND mass + peakbase.half_width(mass, tolerance);
END;
