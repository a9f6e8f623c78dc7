"""The model of sfcrsrefract: velocities in depth, and in its header what the statics did with its top layer."""

from dataclasses import dataclass, fields, replace

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis, Table
from sfcrs.core.dataset import REPLACED_LAYER, Dataset, table_of
from sfcrs.core.errors import InputError
from sfcrs.core.header import long_list_keys
from sfcrs.core.units import in_unit

_KEY = "crs_layer"
# The zone below the rays in which a deeper model takes over, as a share of their depth below the ground.
# A thinner zone would leave a step in the velocity; a thicker one trusts this model where no ray has passed.
BLEND_ZONE = 0.3


@dataclass(frozen=True)
class WeatheredLayer:
    """Profiles along the line. Depths are counted down from the model's datum."""

    x: Doubles
    ground: Doubles  # the depth of the ground
    thickness: Doubles
    velocity: Doubles  # the mean velocity from the ground to the layer's base
    replacement: Doubles  # the velocity that the statics put in its place
    kept: Doubles  # the thickness that the statics leave in the data
    crossed: Doubles  # the thickness that a trace has crossed, in the mean of its two ends; less over buried charges
    reach: Doubles  # the depth down to which many first arrivals pass
    deepest: Doubles  # the depth of the deepest first arrivals, which say little about any one place

    def lowered(self, by: Doubles | float) -> "WeatheredLayer":
        """The layer with this length added to all its depths."""
        return replace(self, ground=self.ground + by, reach=self.reach + by, deepest=self.deepest + by)

    def at(self, x: Doubles) -> "WeatheredLayer":
        """All profiles, interpolated at these positions."""
        return WeatheredLayer(*(np.interp(x, self.x, getattr(self, each.name)) for each in fields(self)))

    @property
    def kept_delay(self) -> Doubles:
        """The seconds by which the kept layer delays a vertical ray, against the replacement."""
        return self.kept * (1 / self.velocity - 1 / self.replacement)

    @property
    def replaced_keys(self) -> dict[str, object]:
        """What a depth migration must know of the layer that is no longer in its model."""
        if self.kept.any():
            return {}
        return long_list_keys(REPLACED_LAYER, np.column_stack([self.x, self.thickness, self.velocity]))

    @property
    def keys(self) -> dict[str, object]:
        """The header keys that hold the profiles."""
        return long_list_keys(_KEY, np.column_stack([getattr(self, each.name) for each in fields(self)]))


def no_layer_keys() -> dict[str, object]:
    """Header keys that cancel a layer which a file has inherited from its input."""
    return long_list_keys(_KEY, None)


@dataclass(frozen=True)
class NearModel:
    """The refraction model. It gives three earths: the whole one, the one after the statics, and one without the layer.

    Each comes as velocities [x, depth], at the positions and on the depth axis that the caller gives.
    """

    velocity: Table  # of the whole earth
    layer: WeatheredLayer

    @classmethod
    def read(cls, file: Dataset, unit: str, datum: float) -> "NearModel":
        """Read the output of sfcrsrefract. Its depths are then counted down from the elevation `datum`."""
        rows = file.header.long_list(_KEY, len(fields(WeatheredLayer)))
        if rows is None:
            raise InputError("near= must be a model that sfcrsrefract wrote; give any other model as vinit=")
        table = table_of(file)
        if table.datum is None or in_unit(table.first, unit).step != table.first.step:
            raise InputError(f"near= is in {table.first.unit}, and the line in {unit}; make it from the same records")
        if not (np.isfinite(table.values).all() and table.values.min() > 0):
            raise InputError("near= holds a velocity that is not a positive number; make it again with sfcrsrefract")
        lower = datum - table.datum
        layer = WeatheredLayer(*rows.T)
        depth = replace(table.first, origin=table.first.origin + lower)
        return cls(Table(table.values, depth, table.second, datum), layer.lowered(lower))

    def hung_from(self, surface: float) -> "NearModel":
        """With each column moved up or down, so that its ground lies at this depth."""
        table = self.velocity
        depth = table.first
        lift = self.layer.at(table.second.values).ground - surface
        values = [
            np.interp(depth.values + each, depth.values, column)
            for each, column in zip(lift, table.values, strict=True)
        ]
        layer = self.layer.lowered(surface - self.layer.ground)
        return NearModel(replace(table, values=np.array(values)), layer)

    def whole(self, x: Doubles, depth: Axis) -> Doubles:
        """The earth with its layer. Each sample has the mean slowness of its cell, so that traveltimes stay right."""
        parts = max(round(depth.step / self.velocity.first.step), 1)
        shifts_in_cell = ((np.arange(parts) + 0.5) / parts - 0.5) * depth.step
        slowness = Table(1 / self.velocity.values, self.velocity.first, self.velocity.second)
        mean_slowness = np.mean([slowness.at(depth.values + shift, x) for shift in shifts_in_cell], axis=0)
        return np.asarray(1 / mean_slowness)

    def without_layer(self, x: Doubles, depth: Axis) -> Doubles:
        """The earth with the replacement velocity down to the layer's base."""
        layer = self.layer.at(x)
        # Cells that touch the base, on either grid, still hold some of the layer's slowness.
        below_base = layer.ground + layer.thickness + 0.5 * depth.step + self.velocity.first.step
        is_replaced = depth.values < below_base[:, None]
        return np.asarray(np.where(is_replaced, layer.replacement[:, None], self.whole(x, depth)))

    def after_statics(self, x: Doubles, depth: Axis) -> Doubles:
        """The earth in which the corrected data would have been recorded."""
        layer = self.layer.at(x)
        if not layer.kept.any():
            return self.without_layer(x, depth)
        base = layer.ground + layer.kept
        in_layer = np.clip(0.5 + (base[:, None] - depth.values) / depth.step, 0, 1)  # the share of each cell
        slowness = in_layer / layer.velocity[:, None] + (1 - in_layer) / self.without_layer(x, depth)
        return np.asarray(1 / slowness)

    def share(self, x: Doubles, depth: Axis) -> Doubles:
        """The weight [x, depth] of this model against a deeper one: 1 where first arrivals pass, tapered to 0 below."""
        layer = self.layer.at(x)
        zone = np.maximum(BLEND_ZONE * (layer.reach - layer.ground), depth.step)
        return np.asarray(np.clip(1 - (depth.values - layer.reach[:, None]) / zone[:, None], 0, 1))
