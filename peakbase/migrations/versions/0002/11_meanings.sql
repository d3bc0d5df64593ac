-- What each label of a study's fields was understood to mean. A date's value is days since 1970.
CREATE TABLE peakbase_data.meaning (
    study_id integer NOT NULL
        CONSTRAINT meaning_study_id_fk REFERENCES peakbase_data.study (id) ON DELETE CASCADE,
    field text NOT NULL,
    label text NOT NULL,
    type text NOT NULL CONSTRAINT meaning_type_check
        CHECK (type IN ('text', 'number', 'date', 'missing', 'unclear')),
    value double precision,
    CONSTRAINT meaning_pk PRIMARY KEY (study_id, field, label)
);

CREATE VIEW peakbase.fields AS
SELECT l.spectrum_id, l.study, l.sample, l.spectrum, f.key AS field, f.value AS label,
       coalesce(m.type, 'text') AS type,
       CASE WHEN m.type = 'number' THEN m.value END AS number,
       CASE WHEN m.type = 'date' THEN date '1970-01-01' + floor(m.value)::integer END AS date,
       CASE WHEN m.type = 'date' THEN to_timestamp(round(m.value * 86400)) END AS moment
FROM peakbase_data.labelled l
CROSS JOIN LATERAL jsonb_each_text(l.labels - ARRAY['study', 'sample', 'spectrum']) f
LEFT JOIN peakbase_data.meaning m
    ON m.study_id = l.study_id AND m.field = f.key AND m.label = f.value;

COMMENT ON VIEW peakbase.fields IS
    'Each label of each spectrum, as it was typed and as it was understood.';
COMMENT ON COLUMN peakbase.fields.spectrum_id IS 'The spectrum''s number in this archive.';
COMMENT ON COLUMN peakbase.fields.study IS 'The study''s name.';
COMMENT ON COLUMN peakbase.fields.sample IS 'The sample''s name.';
COMMENT ON COLUMN peakbase.fields.spectrum IS 'The spectrum''s name.';
COMMENT ON COLUMN peakbase.fields.field IS 'The heading of the sample sheet''s column.';
COMMENT ON COLUMN peakbase.fields.label IS 'What was typed.';
COMMENT ON COLUMN peakbase.fields.type IS
    'number, date, text, missing (such as NA), or unclear (it can be read in two ways).';
COMMENT ON COLUMN peakbase.fields.number IS 'The label as a number, if it is one.';
COMMENT ON COLUMN peakbase.fields.date IS 'The label as a date, if it is one.';
COMMENT ON COLUMN peakbase.fields.moment IS
    'That date with its time of day. One without a time zone is taken as UTC.';
