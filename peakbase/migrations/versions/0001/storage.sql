-- These values are compressed already, or do not compress.
ALTER TABLE signal ALTER intensity SET STORAGE EXTERNAL, ALTER snr SET STORAGE EXTERNAL,
    ALTER retention_time SET STORAGE EXTERNAL;
ALTER TABLE axis ALTER mz SET STORAGE EXTERNAL;
ALTER TABLE noise ALTER mz SET STORAGE EXTERNAL, ALTER intensity SET STORAGE EXTERNAL;
ALTER TABLE profile ALTER peak_slots SET STORAGE EXTERNAL, ALTER peak_mz SET STORAGE EXTERNAL,
    ALTER peak_intensity SET STORAGE EXTERNAL, ALTER noise_slots SET STORAGE EXTERNAL,
    ALTER noise_intensity SET STORAGE EXTERNAL;

-- No query filters on these, and they would take most of the time of ANALYZE.
ALTER TABLE profile ALTER peak_slots SET STATISTICS 0, ALTER peak_mz SET STATISTICS 0,
    ALTER peak_intensity SET STATISTICS 0, ALTER noise_slots SET STATISTICS 0,
    ALTER noise_intensity SET STATISTICS 0;
ALTER TABLE peak ALTER observed_mz SET STATISTICS 0, ALTER width SET STATISTICS 0,
    ALTER area SET STATISTICS 0;

-- A result's peaks lie together, which makes ANALYZE undercount results. Say 250 peaks each.
ALTER TABLE peak ALTER result_id SET (n_distinct = -0.004);

CREATE FUNCTION delete_peaks() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM peakbase_data.peak WHERE result_id = ANY (ARRAY(SELECT id FROM gone));
    RETURN NULL;
END $$;
CREATE TRIGGER delete_peaks AFTER DELETE ON result
    REFERENCING OLD TABLE AS gone FOR EACH STATEMENT EXECUTE FUNCTION delete_peaks();

-- A warp is a relative shift in the square root of m/z, held constant beyond its anchors.
CREATE FUNCTION warped(
    mz float8, constant float8, root float8, inverse_root float8, low float8, high float8
) RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN mz * (1 + constant + (root * least(greatest(mz, low), high) + inverse_root)
                            / sqrt(least(greatest(mz, low), high)));

-- Every field of a spectrum, by the name that a user gives it.
CREATE VIEW labelled AS
SELECT s.id AS spectrum_id, s.study_id, s.sample_id, t.recipe_id, s.excluded, s.exclusion_reason,
       t.name AS study, a.name AS sample, s.name AS spectrum, s.role,
       a.attributes || s.attributes || jsonb_strip_nulls(jsonb_build_object(
           'study', t.name, 'sample', a.name, 'spectrum', s.name, 'group', a.group_name,
           'role', s.role, 'plate', s.plate, 'spot', s.spot, 'replicate', s.replicate, 'day', s.day
       )) AS labels
FROM spectrum s JOIN sample a ON a.id = s.sample_id JOIN study t ON t.id = s.study_id;

-- How the inputs of an analysis differ now from when it was made, in words; NULL if they do not.
CREATE FUNCTION changes(wanted integer) RETURNS text LANGUAGE plpgsql STABLE
SET search_path = peakbase_data, pg_temp SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    -- Known before planning, so that a small study is not planned like a large one beside it.
    studies integer[] := ARRAY(SELECT study_id FROM analysis_study WHERE analysis_id = wanted);
BEGIN RETURN (
    SELECT nullif(concat_ws('; ',
        CASE WHEN a.parameters ? 'peak_set' AND a.peak_set_id IS NULL
             THEN 'its peak set was replaced or deleted' END,
        'spectra added: ' || nullif(c.added, 0),
        'spectra processed under another recipe: ' || nullif(c.reprocessed, 0),
        'spectra excluded: ' || nullif(c.excluded, 0),
        'spectra included again: ' || nullif(c.included, 0),
        'spectra relabelled: ' || nullif(c.relabelled, 0),
        'spectra added to its peak set: ' || nullif((
            SELECT count(*) FROM profile p WHERE p.peak_set_id = a.peak_set_id
        ) - (a.summary ->> 'peak_set_size')::bigint, 0)), '')
    FROM analysis a, LATERAL (
        SELECT count(*) FILTER (WHERE i.spectrum_id IS NULL) AS added,
               count(*) FILTER (WHERE i.recipe_id <> l.recipe_id) AS reprocessed,
               count(*) FILTER (WHERE l.excluded AND NOT i.excluded) AS excluded,
               count(*) FILTER (WHERE i.excluded AND NOT l.excluded) AS included,
               count(*) FILTER (WHERE i.labels <> ARRAY(SELECT l.labels ->> f FROM unnest(a.fields) f))
                   AS relabelled
        FROM labelled l
        LEFT JOIN analysis_input i ON i.analysis_id = wanted AND i.spectrum_id = l.spectrum_id
        WHERE l.study_id = ANY(studies)
    ) c
    WHERE a.id = wanted);
END $$;
