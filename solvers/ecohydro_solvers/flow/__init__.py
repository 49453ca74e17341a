"""The shallow-water equations: one discretisation, a steady driver and an explicit one."""
