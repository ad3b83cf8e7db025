"""The commands that build on an elimination, against the commands that they build on."""

from harness import Bench
from inverses import duration, print_heading, print_row


def subspaces(bench: Bench) -> None:
    print_heading("Field", "n", "Work", "Time", "Against", "Time", "Ratio")
    for field, size in (("2", 16384), ("2^8", 6000)):
        draw = f"gen --field {field} --seed 1"
        bench.run(f"{draw} --size {size} -o a.gfm")
        bench.run(f"{draw} --size {size // 2}x{size} -o wide.gfm")
        bench.run("slice a.gfm --cols 0 -o b.gfm")
        bench.run("factor plu a.gfm -o factors")
        # Many copies of one small block, in a random basis.
        bench.run(f"{draw} --size 8 -o block.gfm")
        bench.run(f"{draw} --size {size // 8} --kind identity -o identity.gfm")
        bench.run("kron identity.gfm block.gfm -o blocks.gfm")
        bench.run("repair a.gfm -o basis.gfm")
        bench.run("invert basis.gfm -o inverse.gfm")
        bench.run("mul basis.gfm blocks.gfm inverse.gfm -o derogatory.gfm")
        races = (
            ("basis a.gfm -o c.gfm", ["rank a.gfm"]),
            ("systematic wide.gfm -o c.gfm", ["rref wide.gfm -o c.gfm"]),
            ("charpoly basis.gfm", ["invert basis.gfm -o c.gfm"]),
            ("minpoly a.gfm", ["charpoly a.gfm"]),
            ("minpoly derogatory.gfm", ["charpoly derogatory.gfm"]),
            ("solve factors b.gfm -o c.gfm", [f"check factors/{letter}.gfm" for letter in "PLU"]),
        )
        for line, others in races:
            ours, *theirs = (float(run["wall"]) for run in bench.best(line, *others))
            work, against = line.split(" -o")[0], others[0].split()[0]
            times = (duration(ours), f"`{against}`", duration(sum(theirs)), f"{ours / sum(theirs):.2f}")
            print_row(f"GF({field})", f"{size:,}", f"`{work}`", *times)
