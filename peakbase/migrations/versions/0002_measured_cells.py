"""The format of 0.2.0. Its steps are the SQL files in the folder 0002, in order of name."""

from pathlib import Path

from peakbase.migrations.scripts import driver_connection, run_script
from peakbase.store.fields import understand_stored

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for script in sorted(Path(__file__).with_name(revision).glob("*.sql")):
        run_script(script)
    understand_stored(driver_connection())
