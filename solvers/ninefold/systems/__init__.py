"""Systems of unlike parts: structure, decision diagrams, components and crews."""
