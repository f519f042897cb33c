"""`tt-agp drive`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pauli_agp.errors import InputError, Interrupted, check_choice
from tt_agp.cli import options as o
from tt_agp.cli.invocation import invocation
from tt_agp.cli.source import Source, reads_problem


@reads_problem
def drive(
    source: Source,
    end: Annotated[
        str | None,
        Argument(metavar="[END]", help="The last Hamiltonian. PROBLEM is then the first's file."),
    ] = None,
    controls: Annotated[
        int | None,
        Option(metavar="K", min=1, help="Fit the strings on K connected sites.  [default: 2]"),
    ] = None,
    control: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Pauli text for a control of your own. Repeat it for more."),
    ] = None,
    weighting: Annotated[
        str | None,
        Option(metavar="NAME", help="Fit on the ground state, or uniform.  [default: ground]"),
    ] = None,
    backend: Annotated[
        str | None, Option(metavar="NAME", help="Drive by the whole potential: tt or pauli.")
    ] = None,
    max_rank: o.MaxRank = None,
    max_terms: Annotated[
        str | None,
        Option(metavar="N", help="The most terms in a Pauli sum, or none.  [default: 1024]"),
    ] = None,
    duration: Annotated[
        float, Option(metavar="X", help="The time that the path takes. 0 is infinitely fast.")
    ] = 0.0,
    steps: Annotated[int, Option(metavar="N", min=1, help="The steps of the waveforms.")] = 40,
    eta: o.Eta = 1e-3,
    simulator: Annotated[
        str, Option(metavar="NAME", help="auto, statevector or matrix_product_state.")
    ] = "auto",
    max_bond: Annotated[
        int, Option(metavar="N", min=2, help="The largest bond of a matrix product state.")
    ] = 32,
    seed: o.Seed = 0,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FOLDER", help="Save each whole potential here."),
    ] = None,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write the waveforms as CSV.")] = None,
    plot: o.Plot = None,
    max_memory: o.MaxMemory = None,
    json: o.Json = False,
    quiet: o.Quiet = False,
) -> None:
    """Carry the first ground state along the path, and report the waveforms and the fidelity."""
    with invocation(json, quiet, max_memory) as screen:
        from pauli_agp.problems.readers import read_mixer
        from tt_agp import driving
        from tt_agp.cli import drive_report, inputs, path_report, result_report

        if backend is None:
            _refuse(
                "is for a whole potential. Add --backend, or drop it",
                max_rank=max_rank,
                max_terms=max_terms,
                output=output,
            )
        else:
            fitting = {"controls": controls, "control": control, "weighting": weighting}
            _refuse("is for a fit. Drop it, or drop --backend", **fitting)
        if control:
            _refuse("would replace your own --control. Drop one", controls=controls)
        if end is not None:
            _refuse("would replace the first of the two files. Drop it", mixer=source.mixer)
            source = replace(source, source=end, mixer=Path(source.source))
        problem = inputs.problem(source)
        options: dict[str, Any] = {"duration": duration, "steps": steps, "eta": eta}
        if backend is None:
            own = [read_mixer(file, problem.num_qubits) for file in control or ()]
            options |= {"controls": own or controls, "weighting": weighting or "ground"}
        else:
            name = check_choice("backend", backend, ("tt", "pauli"))
            options["backend"] = inputs.backend(name, max_rank, max_terms, None, seed)
        files = path_report.result_files(screen, output, driving.midpoints(steps))
        read = [*source.files, *(control or ())]
        inputs.check_outputs(screen, [csv, plot, *files.values()], inputs=read, plot=plot)
        found = None
        try:
            with screen.progress("finding the first ground state") as advance:

                def show(lam: float, fidelity: float) -> None:
                    advance("driving", round(lam * steps + 0.5), steps, f"fidelity {fidelity:.4g}")

                options |= {"simulator": simulator, "max_bond": max_bond}
                found = driving.drive(problem, callback=show, **options)
        except Interrupted as stop:
            found = stop.partial
            raise
        except ImportError as missing:
            if missing.name != "tenpy":
                raise
            raise InputError(str(missing)) from missing
        finally:
            if found is not None and found.results:
                if control:
                    found = replace(found, names=tuple(file.stem for file in control))
                try:
                    for lam, result in zip(found.lams.tolist(), found.results, strict=True):
                        result_report.save(screen, result, files[lam])
                finally:
                    drive_report.deliver(screen, problem, options, found, csv, plot)


def _refuse(reason: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} {reason}.")
