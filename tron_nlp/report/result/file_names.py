"""The files of one result's report."""

PAGE, ANIMATION, GEOJSON = "report.html", "figures/animation.gif", "plan.geojson"
SHEET, PLAN_MAP = "sheet.html", "figures/plan.svg"
IMPORT_NOTES = "import.txt"  # from `plan` alone

CAPTIONS = {
    "figures/network.png": "The network, with the route and every barrier and green that the plan uses.",
    "figures/space_time.png": "Density along the route. Traffic moves up the diagram, and queues grow down it.",
    "figures/density_no_barriers.png": "Density with nothing done.",
    "figures/density.png": "Density under this control.",
    "figures/control.png": "The control: at 1, a barrier is up or a green is held. The route's roads are in blue.",
    "figures/mean_density.png": "Each road's mean density. The route's roads are in blue.",
    "figures/costs.png": "The objective and its weighted parts on the exact model; below, the parts without weights.",
    "figures/optimality.png": "‖Λ‖, which is 0 where the control meets the first-order optimality conditions.",
}

REPORT_FILES = (PAGE, SHEET, PLAN_MAP, *CAPTIONS, ANIMATION, GEOJSON)
