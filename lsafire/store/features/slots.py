"""The ledger of slots, each with the outline of what it observed."""

from sqlalchemy import select

from lsafire.store.tables.slots import footprints, slots

outlined_slots = select(slots, footprints.c.geom).join(footprints).subquery("outlined_slots")
