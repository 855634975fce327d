"""Redraw the manual's pictures: `python docs/figures.py`."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import packing3d_xr as p3

FOLDER = Path(__file__).parent


def drum():
    run = p3.split(p3.examples.rotating_drum(), by="radius", names=["small", "large"]).compute()
    side, length = (-0.04, 0.04), (0, 0.03)
    vessel = p3.Cylinder(r=0.04, z=length)
    figure = plt.figure(figsize=(12.4, 3.15), layout="constrained")
    beds, curves = figure.subfigures(1, 2, width_ratios=[2.9, 1])
    start, end, flow = beds.subplots(1, 3, sharey=True)

    p3.plot.particles(run.sel(time=[0, 9]), z=0.015, mesh=vessel, ax=[start, end])
    end.collections[0].colorbar.remove()
    dots = [plt.Line2D([], [], color=f"C{i}", marker="o", linestyle="") for i in range(2)]
    start.legend(dots, ["3 mm", "4 mm"], loc="center", bbox_to_anchor=(0.5, 0.74), frameon=False)

    steady = run.sel(time=slice(3, None))
    grid = p3.CartesianMesh(side, side, length, {"x": 16, "y": 16}, periodic=["z"], vessel=vessel)
    fraction = p3.volume_fraction(steady, grid, mean="time")
    p3.plot.section(fraction, smooth=True, cmap="BuGn", vmin=0, vmax=0.8, ax=flow)
    vx, vy = (
        p3.cell_mean(steady, grid, v, mean="time").where(fraction > 0.1) for v in ("vx", "vy")
    )
    p3.plot.arrows(vx, vy, ax=flow)
    flow.artists[-1].remove()
    flow.quiverkey(flow.collections[-1], 0.42, 0.8, 0.2, "0.2 m/s")

    titles = {start: "At the start", end: "After 9 s", flow: "Mean from 3 to 9 s"}
    for letter, (ax, title) in zip("abc", titles.items(), strict=True):
        ax.set_title("")
        ax.set_title(f"({letter}) {title}", loc="left", fontsize="medium", pad=6)
        ax.set(xlim=(-0.0415, 0.0415), ylim=(-0.0415, 0.0415), xlabel="x [mm]", ylabel="y [mm]")
        for axis in ax.xaxis, ax.yaxis:
            axis.set_major_formatter(lambda metres, _: f"{metres * 1e3:g}".replace("-", "−"))
        ax.set(xticks=np.linspace(-0.04, 0.04, 5), yticks=np.linspace(-0.04, 0.04, 5))
        ax.label_outer()

    mesh = p3.CartesianMesh(side, side, length, cell_size=0.008, periodic=["z"])
    density, mixing = curves.subplots(2, sharex=True, height_ratios=[1, 1.5])
    p3.bulk_density(run).plot(ax=density, color="seagreen")
    p3.lacey_index(run, mesh, baseline="partial").plot(ax=mixing, color="black")
    density.set(title="", xlabel="", ylabel="bulk density", ylim=(0.55, 0.6), yticks=[0.55, 0.6])
    density.set_title("(d) Packing and mixing", loc="left", fontsize="medium")
    mixing.set(title="", ylabel="Lacey index", xlim=(0, 9), ylim=(0, 1))
    curves.align_ylabels()
    figure.savefig(FOLDER / "drum.png", dpi=130)


def cylinders():
    figure, (cut, error) = plt.subplots(1, 2, figsize=(10.6, 4), layout="constrained")
    sphere = p3.from_arrays([[0.75, 0.45, 0]], 1.0)
    mesh = p3.CylindricalMesh(r=2.4, z=(-0.25, 0.25), cells={"r": 5})
    p3.plot.section(
        p3.volume_fraction(sphere, mesh), ax=cut, cmap="Blues", vmax=1, edgecolor="grey"
    )
    cut.add_patch(plt.Circle((0.75, 0.45), 1, fill=False, color="tab:red", linewidth=1.5))
    cut.set(xlabel="x [sphere radii]", ylabel="y [sphere radii]")
    cut.set_title("One sphere over the axis", fontsize="medium")

    depth = np.linspace(-1.1, 1.1, 111)
    for radius in 2, 5, 20:
        walk = p3.from_arrays(np.outer(radius + depth, [1, 0, 0])[:, None], 1.0)
        wall = p3.Cylinder(r=radius, z=(-2, 2))
        excess = p3.solid_volume(walk, wall, method="tangent") - p3.solid_volume(walk, wall)
        error.plot(depth, 100 * excess / (4 / 3 * np.pi), label=radius)
    error.set(xlabel="centre beyond the wall [sphere radii]", ylabel="excess [% of the sphere]")
    error.set_title("What a tangent plane overstates", fontsize="medium")
    error.legend(title="wall radius\n[sphere radii]", loc="upper right", frameon=False)
    error.set(xlim=(-1.1, 1.1), ylim=(0, 5))
    figure.savefig(FOLDER / "cylinders.png", dpi=110)


if __name__ == "__main__":
    drum()
    cylinders()
