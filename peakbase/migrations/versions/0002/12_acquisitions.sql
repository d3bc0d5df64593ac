CREATE VIEW peakbase.acquisitions AS
SELECT s.id AS spectrum_id, t.name AS study, s.name AS spectrum,
       g.acquisition ->> 'mode' AS mode, g.acquisition ->> 'polarity' AS polarity,
       nullif(concat_ws(' ', g.acquisition ->> 'instrument', g.acquisition ->> 'instrument_id'), '')
           AS instrument,
       g.acquisition ->> 'format' AS format
FROM peakbase_data.signal g
JOIN peakbase_data.spectrum s ON s.id = g.spectrum_id
JOIN peakbase_data.study t ON t.id = s.study_id;

COMMENT ON VIEW peakbase.acquisitions IS
    'How each spectrum was acquired, as far as its file says. Otherwise NULL.';
COMMENT ON COLUMN peakbase.acquisitions.spectrum_id IS 'The spectrum''s number in this archive.';
COMMENT ON COLUMN peakbase.acquisitions.study IS 'The study''s name.';
COMMENT ON COLUMN peakbase.acquisitions.spectrum IS 'The spectrum''s name.';
COMMENT ON COLUMN peakbase.acquisitions.mode IS 'linear, reflectron, seldi or fticr.';
COMMENT ON COLUMN peakbase.acquisitions.polarity IS 'positive or negative.';
COMMENT ON COLUMN peakbase.acquisitions.instrument IS
    'The instrument''s name or model, and its serial number.';
COMMENT ON COLUMN peakbase.acquisitions.format IS 'The format of the file that it was read from.';
