-- A peak set that is gone has not gained a negative number of spectra.
CREATE OR REPLACE FUNCTION changes(wanted integer) RETURNS text LANGUAGE plpgsql STABLE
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
        'spectra added to its peak set: ' || nullif(greatest((
            SELECT count(*) FROM profile p WHERE p.peak_set_id = a.peak_set_id
        ) - (a.summary ->> 'peak_set_size')::bigint, 0), 0)), '')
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
