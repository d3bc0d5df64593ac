CREATE VIEW peakbase.studies AS
SELECT t.name AS study,
       (SELECT count(*) FROM sample a WHERE a.study_id = t.id) AS n_samples,
       (SELECT count(*) FROM spectrum s WHERE s.study_id = t.id) AS n_spectra,
       (SELECT count(*) FROM spectrum s WHERE s.study_id = t.id AND s.excluded) AS n_excluded,
       r.name AS recipe, t.created_at
FROM study t JOIN recipe r ON r.id = t.recipe_id;

CREATE VIEW peakbase.samples AS
SELECT t.name AS study, a.name AS sample, a.group_name, a.attributes,
       (SELECT count(*) FROM spectrum s WHERE s.sample_id = a.id) AS n_spectra
FROM sample a JOIN study t ON t.id = a.study_id;

CREATE VIEW peakbase.spectra AS
SELECT s.id AS spectrum_id, t.name AS study, a.name AS sample, s.name AS spectrum, s.role, s.kind,
       s.plate, s.spot, s.acquired_at, s.source, s.n_points, s.min_mz, s.max_mz, r.tic, r.status,
       r.reason, s.excluded, s.exclusion_reason, a.group_name, s.replicate, s.day,
       a.attributes || s.attributes AS attributes, r.n_peaks, r.net_tic, r.noise,
       encode(s.source_sha256, 'hex') AS source_sha256,
       encode(s.signal_sha256, 'hex') AS signal_sha256, s.job_id
FROM spectrum s
JOIN sample a ON a.id = s.sample_id
JOIN study t ON t.id = s.study_id
LEFT JOIN result r ON r.spectrum_id = s.id AND r.recipe_id = t.recipe_id;

CREATE VIEW peakbase.acquisition_parameters AS
SELECT s.id AS spectrum_id, t.name AS study, s.name AS spectrum, g.acquisition AS parameters
FROM signal g JOIN spectrum s ON s.id = g.spectrum_id JOIN study t ON t.id = s.study_id;

-- The result of each spectrum under its study's current recipe.
CREATE VIEW current_result AS
SELECT r.id AS result_id, s.id AS spectrum_id, t.name AS study, a.name AS sample,
       s.name AS spectrum, r.calibration
FROM result r
JOIN spectrum s ON s.id = r.spectrum_id
JOIN study t ON t.id = s.study_id AND t.recipe_id = r.recipe_id
JOIN sample a ON a.id = s.sample_id;

CREATE VIEW peakbase.peaks AS
SELECT c.spectrum_id, c.study, c.sample, c.spectrum, p.mz,
       coalesce(p.observed_mz, p.mz) AS observed_mz, p.intensity, p.snr, p.retention_time,
       p.isotope, p.width, p.area
FROM peak p JOIN current_result c ON c.result_id = p.result_id;

CREATE VIEW peakbase.noise_peaks AS
SELECT c.spectrum_id, c.study, c.sample, c.spectrum, p.mz::float8 AS mz,
       p.intensity::float8 AS intensity
FROM noise n
JOIN current_result c ON c.result_id = n.result_id,
LATERAL unnest(n.mz, n.intensity) p (mz, intensity);

CREATE VIEW peakbase.calibrations AS
SELECT c.spectrum_id, c.study, c.sample, c.spectrum, k.method, k.coefficients, k.low_mz, k.high_mz,
       jsonb_array_length(jsonb_path_query_array(k.calibrants, '$[*] ? (@.used == true)'))
           AS n_calibrants,
       k.error_before_ppm, k.error_after_ppm, k.calibrant_spot
FROM current_result c, LATERAL jsonb_to_record(c.calibration) k (
    method text, coefficients jsonb, low_mz float8, high_mz float8, calibrants jsonb,
    error_before_ppm float8, error_after_ppm float8, calibrant_spot text)
WHERE c.calibration IS NOT NULL;

CREATE VIEW peakbase.calibrants AS
SELECT c.spectrum_id, c.study, c.sample, c.spectrum, k.*
FROM current_result c, LATERAL jsonb_to_recordset(c.calibration -> 'calibrants') k (
    mass float8, observed_mz float8, error_before_ppm float8, error_after_ppm float8, used boolean);

CREATE VIEW peakbase.recipes AS
SELECT r.name AS recipe, r.settings ->> 'base' AS base,
       (SELECT string_agg(t.name, ', ' ORDER BY t.name) FROM study t WHERE t.recipe_id = r.id)
           AS studies,
       r.created_at, r.settings
FROM recipe r;

CREATE VIEW peakbase.corrections AS
SELECT c.name AS correction, k.*, c.learned_from, c.created_at
FROM correction c, LATERAL jsonb_to_record(c.curve) k (
    degree integer, low_mz float8, high_mz float8, n_points integer, error_before_ppm float8,
    cross_validated_error_ppm float8);

-- A job holds an advisory lock while it runs, so one that was killed cannot look alive.
CREATE VIEW peakbase.jobs AS
SELECT j.id AS job_id, t.name AS study, j.command,
       CASE WHEN j.status = 'running' AND NOT EXISTS (
           SELECT FROM pg_locks l JOIN pg_database d ON d.oid = l.database
           WHERE l.locktype = 'advisory' AND l.classid = 1886000003 AND l.objid = j.id::oid
             AND d.datname = current_database()
       ) THEN 'interrupted' ELSE j.status END AS status,
       f.*, j.started_at, j.finished_at, r.name AS recipe, j.error, j.version, j.parameters
FROM job j JOIN study t ON t.id = j.study_id JOIN recipe r ON r.id = j.recipe_id, LATERAL (
    SELECT count(*) FILTER (WHERE outcome IN ('stored', 'processed')) AS n_done,
           count(*) FILTER (WHERE outcome = 'present') AS n_present,
           count(*) FILTER (WHERE outcome = 'skipped') AS n_skipped,
           count(*) FILTER (WHERE outcome = 'refused') AS n_refused
    FROM job_file WHERE job_id = j.id
) f;

CREATE VIEW peakbase.job_files AS
SELECT f.job_id, t.name AS study, f.source, nullif(f.part, '') AS part, f.outcome, f.spectrum,
       f.reason
FROM job_file f JOIN job j ON j.id = f.job_id JOIN study t ON t.id = j.study_id;

CREATE FUNCTION peakbase.ppm_error(observed float8, expected float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (observed - expected) / expected * 1e6;

CREATE FUNCTION peakbase.half_width(mz float8, tolerance text) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    parts text[] := regexp_match(tolerance, '^\s*([0-9.]+(?:e[-+]?[0-9]+)?)\s*(ppm|da)\s*$', 'i');
BEGIN
    IF parts IS NULL THEN
        RAISE invalid_parameter_value USING MESSAGE = format(
            '%L is not a tolerance. Give a half-width with its unit, such as 3ppm or 0.5Da.',
            tolerance);
    END IF;
    RETURN parts[1]::float8 * CASE lower(parts[2]) WHEN 'ppm' THEN mz * 1e-6 ELSE 1 END;
END $$;

-- The planner puts this query in place of the call, so it uses the index on m/z.
CREATE FUNCTION peakbase.peaks_near(mass float8, tolerance text) RETURNS SETOF peakbase.peaks
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT * FROM peakbase.peaks p
    WHERE p.mz BETWEEN mass - peakbase.half_width(mass, tolerance)
                   AND mass + peakbase.half_width(mass, tolerance);
END;
