"""A mass across the whole archive, by study and group."""

from collections.abc import Sequence

import pandas as pd

from peakbase.store.connections import Connection, frame
from peakbase.values.tolerance import Tolerance

# One pass over the usable spectra serves all the masses; the peaks come from the index on m/z.
_SEARCH = """
    WITH usable AS MATERIALIZED (
        SELECT r.id AS result_id, s.sample_id, r.low_mz, r.high_mz
        FROM spectrum s JOIN study t ON t.id = s.study_id
        JOIN result r ON r.spectrum_id = s.id AND r.recipe_id = t.recipe_id
        WHERE r.status = 'ok' AND s.role = 'study' AND NOT s.excluded
    )
    SELECT m.mass AS query_mz, t.name AS study, g.*
    FROM unnest(%(masses)s::float8[], %(widths)s::float8[]) WITH ORDINALITY m (mass, width,
        position),
    LATERAL (
        SELECT a.study_id, a.group_name, count(*) AS n_samples,
               count(*) FILTER (WHERE 2 * found >= spectra) AS present_samples,
               avg((2 * found >= spectra)::int)::float8 AS prevalence,
               sum(spectra)::int AS n_spectra, sum(found)::int AS present_spectra,
               avg(intensity) AS mean_intensity, avg(mz) AS mean_mz,
               ppm_error(avg(mz), m.mass) AS error_ppm
        FROM (
            SELECT u.sample_id, count(*)::int AS spectra, count(h.mz)::int AS found,
                   avg(h.intensity) AS intensity, avg(h.mz) AS mz
            FROM usable u LEFT JOIN (
                SELECT DISTINCT ON (result_id) result_id, mz, intensity FROM peak
                WHERE mz BETWEEN m.mass - m.width AND m.mass + m.width
                    AND (isotope = 0 OR %(isotopes)s)
                ORDER BY result_id, intensity DESC
            ) h USING (result_id)
            WHERE h.mz IS NOT NULL OR u.low_mz IS NULL OR m.mass BETWEEN u.low_mz AND u.high_mz
            GROUP BY u.sample_id
        ) by_sample JOIN sample a ON a.id = by_sample.sample_id
        GROUP BY a.study_id, a.group_name
    ) g JOIN study t ON t.id = g.study_id
    ORDER BY m.position, t.name, g.group_name
"""


def search(
    connection: Connection, masses: Sequence[float], tolerance: Tolerance, isotopes: bool
) -> pd.DataFrame:
    """Spectra whose range does not reach a mass are not counted for it."""
    widths = [tolerance.half_width(mass) for mass in masses]
    parameters = {"masses": list(masses), "widths": widths, "isotopes": isotopes}
    return frame(connection, _SEARCH, parameters).drop(columns="study_id")
