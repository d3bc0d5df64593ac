"""The tables of schema peakbase_data. A test holds the migrations to them."""

from peakbase.store.models.analyses import *  # noqa: F403
from peakbase.store.models.base import Base as Base
from peakbase.store.models.spectra import *  # noqa: F403
