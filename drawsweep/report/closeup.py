"""The parts of the report that come from the revenue cube: its maps, and one scenario's figures."""

import json

from drawsweep.files import write_whole
from drawsweep.report import scenario_figures, words
from drawsweep.report.paper import explorer, figures
from drawsweep.report.style import save, styled
from drawsweep.store.folder import Folder
from drawsweep.study.plan import Plan
from drawsweep.study.store import Cubes


def write_closeup(plan: Plan, folder: Folder) -> None:
    listed = explorer.affordable_scenarios(plan)
    cubes = Cubes(folder.revenue, plan.config.fingerprint)
    by_index = {at: explorer.surface(plan, cubes, at) for at in sorted(listed, key=cubes.chunk_of)}
    surfaces = [by_index[index] for index in listed]
    gains = [surface["high"] / (surface["secondPrice"] or 1) for surface in surfaces]
    featured = gains.index(sorted(gains)[len(gains) // 2])
    data = {"scenarios": surfaces, "featured": featured, "palette": explorer.palette()}
    data |= {"earning": f"{words.wording(plan).earn}ing"}
    write_whole(folder.surfaces, json.dumps(data | {"index": listed[featured]}))

    scenario = plan.scenario(index := listed[featured])
    with styled():
        save(scenario_figures.density(scenario), folder.figures, "density")
        save(scenario_figures.ironing(scenario), folder.figures, "ironing")
        save(figures.draw_surface(plan, cubes, index), folder.figures, "draw")
        save(figures.reserve_curve(plan, cubes, index), folder.figures, "reserve")
