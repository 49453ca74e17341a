"""From a river mesh and a discharge record to flow, fish habitat, fish numbers and a report."""
