"""A joint search over beams and positions, in the dual uplink. See docs/engines.md."""
