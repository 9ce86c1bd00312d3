"""What a collection gives in order to be served as a coverage."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass

from lsafire.model.bounds import Period
from lsafire.model.gridded import Axes, Gridded, Quantity, Step
from lsafire.service.http.context import RequestContext
from lsafire.service.http.routes import Parameter


@dataclass(frozen=True)
class Offer:
    """The grid and the times that are stored for one request. No value has been read yet."""

    axes: Axes  # the whole grid, in longitude and latitude
    steps: tuple[Step, ...]
    read: Callable[[Axes, Sequence[str]], Gridded]  # the named fields, on whole cells of `axes`
    # The satellite's grid, if the values lie on it. `read` then takes parts of it, and any axes in
    # longitude and latitude.
    native: Axes | None = None
    # Whether the fields are `LazyField`s, and nearly all zero. Far more of them can then be sent.
    sparse: bool = False
    coards: bool = False  # whether the answer is to be the netCDF that chemistry models read


@dataclass(frozen=True)
class CoverageSource:
    fields: Sequence[Quantity]  # all that it can have by default, known without the database
    axes: Callable[[RequestContext], Axes]  # those of a request without parameters
    # Holds a snapshot of the database while it is open. Without `datetime`, the period is open at
    # both ends and the offer must have one step: GDAL expects one band for each field.
    offer: Callable[[RequestContext, Period], AbstractContextManager[Offer]]
    parameters: tuple[Parameter, ...] = ()  # those that `offer` reads
    # The fields for one request, if they depend on it or on the database.
    current_fields: Callable[[RequestContext], Sequence[Quantity]] | None = None
    # Further fields, which come only when `properties` names them: programs count on the bands.
    optional_fields: Sequence[Quantity] = ()

    def quantities(self, context: RequestContext) -> Sequence[Quantity]:
        return self.current_fields(context) if self.current_fields else self.fields
