"""From a cube and the cost of a battery to the size worth building. `sweeps.advice` puts it into words.

| Step | Files |
| --- | --- |
| Read each design from the cube, and solve it at other capacities | `designs`, `solving`, `valuer` |
| Appraise one battery | `appraisal` |
| Find the best capacity | `lifetime` gives a `curve` to `search`: `tangents`, `geometric` or `smoothed` |
| Give that battery's figures | `optimum`, with the ranges of `resampling` |
| Compare designs | `ranking`, `table`, and `across` for one size in all scenarios |
| Examine the recommended one | `findings`, `periods`, `sensitivity` |
"""
