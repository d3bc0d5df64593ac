"""The naming rules and column types that all tables share."""

from datetime import datetime
from typing import Annotated, Any

from sqlalchemy import (
    ARRAY,
    REAL,
    CheckConstraint,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Integer,
    LargeBinary,
    MetaData,
    Text,
    text,
)
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import DeclarativeBase, mapped_column

Key = Annotated[int, mapped_column(Identity(), primary_key=True)]
Json = Annotated[dict[str, Any], mapped_column(JSONB, server_default=text("'{}'::jsonb"))]
Now = Annotated[datetime, mapped_column(server_default=text("now()"))]
Slots = Annotated[list[int], mapped_column(ARRAY(Integer))]
Singles = Annotated[list[float], mapped_column(ARRAY(REAL))]
Doubles = Annotated[list[float], mapped_column(ARRAY(Double))]


def owned_by(target: str, **options: Any) -> Any:
    """A reference to the row that this one is deleted with."""
    return mapped_column(ForeignKey(target, ondelete="CASCADE"), **options)


def one_of(column: str, *allowed: str) -> CheckConstraint:
    return CheckConstraint(f"{column} IN ({', '.join(map(repr, allowed))})", name=column)


class Base(DeclarativeBase):
    metadata = MetaData(
        schema="peakbase_data",
        naming_convention={
            "pk": "%(table_name)s_pk",
            "fk": "%(table_name)s_%(column_0_name)s_fk",
            "uq": "%(table_name)s_%(column_0_N_name)s_key",
            "ix": "%(table_name)s_%(column_0_N_name)s_ix",
            "ck": "%(table_name)s_%(constraint_name)s_check",
        },
    )
    type_annotation_map = {  # noqa: RUF012
        str: Text,
        float: Double,
        bytes: LargeBinary,
        datetime: DateTime(timezone=True),
    }
