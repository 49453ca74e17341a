"""Parts from which a river is generated: a centre line, sections, a mesh and a discharge record."""
