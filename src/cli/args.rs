//! The commands, and the arguments of each.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use clap::{Args, Parser, Subcommand, ValueEnum};
use dashu_int::UBig;

use super::options::Options;
use super::values::{
    BaseCase, PickList, named, parse_base_case, parse_density, parse_index, parse_picks, parse_seconds, parse_shard,
};
use crate::ops::{Factorisation, Kind};

/// Exact linear algebra over finite fields, on matrices larger than memory, and over Q, Z/n and R
#[derive(Parser)]
#[command(
    name = "gfmat",
    version,
    max_term_width = 100,
    after_help = "\
An input is a file in any known format; `-`, or none, is standard input.
Exit codes: 0 done, 1 the answer is no, 2 bad usage or input, 3 the environment failed."
)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub(super) command: Command,
    #[command(flatten)]
    pub(super) options: Options,
}

#[derive(Args, Debug)]
pub(super) struct One {
    /// The matrix
    #[arg(default_value = "-", hide_default_value = true)]
    pub(super) a: PathBuf,
}

// Where the first of two positionals is optional, clap allows no flag between them. So the second one is.
#[derive(Args, Debug)]
pub(super) struct WithNumber {
    /// The matrix; or K, if the matrix comes from standard input
    #[arg(allow_negative_numbers = true)]
    a: PathBuf,
    /// The number
    #[arg(allow_negative_numbers = true)]
    k: Option<String>,
}

impl WithNumber {
    pub(super) fn split(&self) -> (&Path, Cow<'_, str>) {
        self.k.as_ref().map_or_else(|| (Path::new("-"), self.a.to_string_lossy()), |k| (&self.a, k.into()))
    }
}

#[derive(Args, Debug)]
pub(super) struct Two {
    /// The first matrix
    pub(super) a: PathBuf,
    /// The second matrix; standard input if left out
    #[arg(default_value = "-", hide_default_value = true)]
    pub(super) b: PathBuf,
}

impl Two {
    pub(super) fn paths(&self) -> [&Path; 2] {
        [&self.a, &self.b]
    }
}

#[derive(Args, Debug)]
pub(super) struct Several {
    /// The matrices; with only one, standard input is the second
    #[arg(required = true, value_name = "MATRIX")]
    pub(super) matrices: Vec<PathBuf>,
}

impl Several {
    pub(super) fn paths(&self) -> Vec<&Path> {
        let from_pipe = (self.matrices.len() == 1).then_some(Path::new("-"));
        self.matrices.iter().map(PathBuf::as_path).chain(from_pipe).collect()
    }
}

#[derive(Args, Debug)]
pub(super) struct GenArgs {
    /// The family of matrices
    #[arg(long, default_value = "random", ignore_case = true, value_parser = named::<Kind>())]
    pub(super) kind: Kind,
    /// Uniform among the matrices of exactly this rank
    #[arg(long, value_name = "R")]
    pub(super) rank: Option<usize>,
    /// The chance that an entry is not zero, from 0 to 1
    #[arg(long, value_name = "D", value_parser = parse_density)]
    pub(super) density: Option<f64>,
    /// The same seed gives the same matrix in every release [default: drawn, and reported]
    #[arg(long, value_name = "S")]
    pub(super) seed: Option<u64>,
}

#[derive(Args, Debug)]
pub(super) struct InvertArgs {
    #[command(flatten)]
    pub(super) input: One,
    /// The size at which the recursion stops
    #[arg(long, value_name = "N", default_value = "auto", value_parser = parse_base_case)]
    pub(super) base_case: BaseCase,
    /// Check the result before it is published
    #[arg(long)]
    pub(super) verify: bool,
}

#[derive(Args, Debug)]
pub(super) struct EnumerateArgs {
    /// Print how many matrices there are, in place of them
    #[arg(long)]
    pub(super) count: bool,
    /// Begin at this index, counting from 0
    #[arg(long, value_name = "I", value_parser = parse_index)]
    pub(super) start: Option<UBig>,
    /// Stop after this many
    #[arg(long, value_name = "K", value_parser = parse_index)]
    pub(super) limit: Option<UBig>,
    /// Take the I-th of K consecutive ranges, counting from 0
    #[arg(long, value_name = "I/K", value_parser = parse_shard)]
    pub(super) shard: Option<(UBig, UBig)>,
    /// Print the index of this matrix
    #[arg(long, value_name = "FILE", conflicts_with_all = ["count", "start", "limit", "shard"])]
    pub(super) index_of: Option<PathBuf>,
}

#[derive(Args, Debug)]
pub(super) struct MovesArgs {
    #[command(flatten)]
    pub(super) input: One,
    /// Search for fewer moves
    #[arg(long)]
    pub(super) optimize: bool,
    /// The time for that search, which this flag implies [default: 10]
    #[arg(long, value_name = "S", value_parser = parse_seconds)]
    pub(super) seconds: Option<f64>,
    /// Let the list end in swaps, which cost nothing
    #[arg(long)]
    pub(super) free_permutation: bool,
}

#[derive(Args, Debug)]
pub(super) struct SliceArgs {
    #[command(flatten)]
    pub(super) input: One,
    /// Numbers from 0 and ranges START:END without END, between commas and in any order, or @FILE [default: all]
    #[arg(long, value_name = "R", value_parser = parse_picks, allow_hyphen_values = true)]
    pub(super) rows: Option<PickList>,
    /// The columns to take, written like --rows
    #[arg(long, value_name = "C", value_parser = parse_picks, allow_hyphen_values = true)]
    pub(super) cols: Option<PickList>,
    /// The rows to leave out
    #[arg(long, value_name = "R", value_parser = parse_picks, allow_hyphen_values = true, conflicts_with = "rows")]
    pub(super) drop_rows: Option<PickList>,
    /// The columns to leave out
    #[arg(long, value_name = "C", value_parser = parse_picks, allow_hyphen_values = true, conflicts_with = "cols")]
    pub(super) drop_cols: Option<PickList>,
}

#[derive(Args, Debug)]
pub(super) struct RrefArgs {
    #[command(flatten)]
    pub(super) input: One,
    /// Leave out the rows of zeros
    #[arg(long)]
    pub(super) trim: bool,
    /// Write an invertible T here, for which T·A is the untrimmed form
    #[arg(long, value_name = "FILE")]
    pub(super) transform: Option<PathBuf>,
    /// Look for pivots in these columns first, in this order: numbers and ranges between commas, or @FILE
    #[arg(long, value_name = "LIST", value_parser = parse_picks, allow_hyphen_values = true)]
    pub(super) prefer_cols: Option<PickList>,
}

#[derive(Args, Debug)]
pub(super) struct SolveArgs {
    #[command(flatten)]
    pub(super) inputs: Two,
    /// Solve X·A = B
    #[arg(long)]
    pub(super) left: bool,
    /// Give any solution, which is quicker for a sparse matrix
    #[arg(long)]
    pub(super) any: bool,
    /// Look for pivots in these columns first, in this order: numbers and ranges between commas, or @FILE
    #[arg(long, value_name = "LIST", value_parser = parse_picks, allow_hyphen_values = true)]
    pub(super) prefer_cols: Option<PickList>,
}

#[derive(Args, Debug)]
pub(super) struct DistanceArgs {
    #[command(flatten)]
    pub(super) input: One,
    /// The code is the kernel of A, and not its row space
    #[arg(long)]
    pub(super) checks: bool,
    /// Count only the words outside the row space of B
    #[arg(long, value_name = "B")]
    pub(super) modulo: Option<PathBuf>,
    /// Prove that no word is lighter, or say early how long that would take
    #[arg(long)]
    pub(super) exact: bool,
    /// Stop after this many information sets [default: from 1000 to 100000, unless another flag ends the search]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub(super) trials: Option<u64>,
    /// Stop after this time [default with --exact: a proof may take an hour]
    #[arg(long, value_name = "S", value_parser = parse_seconds)]
    pub(super) seconds: Option<f64>,
    /// Stop at a word of this weight or less
    #[arg(long, value_name = "W")]
    pub(super) until: Option<usize>,
    /// Another seed tries other information sets
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub(super) seed: u64,
    /// Write the word here, as one row
    #[arg(long, value_name = "FILE")]
    pub(super) word: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum End {
    Left,
    Right,
}

#[derive(Subcommand, Debug)]
pub(super) enum Command {
    /// Generate a matrix
    #[command(
        after_help = "Examples:\n  gfmat gen --size 8\n  gfmat gen --field 2^16 --size 300x500 --rank 200 --seed 1 -o a.gfm"
    )]
    Gen(GenArgs),
    /// Invert a square matrix
    #[command(
        visible_aliases = ["inverse", "inv"],
        after_help = "Examples:\n  gfmat invert a.gfm -o b.gfm --memory 2G --verify\n  printf '2 3\\n1 1\\n' | gfmat invert --field 7"
    )]
    Invert(InvertArgs),
    /// Reach full rank by changing the fewest entries
    #[command(after_help = "Example:\n  gfmat repair singular.gfm -o a.gfm --changes changes.txt")]
    Repair {
        #[command(flatten)]
        input: One,
        /// List each change here, as ROW COL OLD NEW
        #[arg(long, value_name = "FILE")]
        changes: Option<PathBuf>,
    },
    /// Check that B is the inverse of A, or that A·B = C
    #[command(
        after_help = "Examples:\n  gfmat invert a.gfm | gfmat verify a.gfm\n  gfmat verify a.gfm x.gfm --rhs b.gfm"
    )]
    Verify {
        #[command(flatten)]
        inputs: Two,
        /// The expected product, in place of the identity
        #[arg(long, value_name = "C")]
        rhs: Option<PathBuf>,
        /// Multiply out, in place of a random test that errs with a chance below 2^-64
        #[arg(long)]
        exact: bool,
    },
    /// Print the rank; with --json, the first independent rows and columns too
    #[command(after_help = "Example:\n  gfmat rank checks.alist")]
    Rank(One),
    /// Print the determinant
    #[command(after_help = "Example:\n  gfmat det a.csv --field 65521")]
    Det(One),
    /// Print the sum of the diagonal
    #[command(after_help = "Example:\n  gfmat trace a.gfm")]
    Trace(One),
    /// Bring a matrix to reduced row echelon form
    #[command(after_help = "Example:\n  gfmat rref a.mtx --trim -o reduced.mtx")]
    Rref(RrefArgs),
    /// Keep the first independent rows; with --json, print their numbers too
    #[command(after_help = "Example:\n  gfmat kernel hz.txt | gfmat basis --modulo hx.txt")]
    Basis {
        #[command(flatten)]
        input: One,
        /// Keep those that are also independent of the rows of B
        #[arg(long, value_name = "B")]
        modulo: Option<PathBuf>,
    },
    /// Intersect two row spaces; the result is a trimmed echelon form
    #[command(after_help = "Example:\n  gfmat intersect a.gfm b.gfm -o common.gfm")]
    Intersect(Two),
    /// Bring a matrix to the form (I | P): its trimmed echelon form, with the pivot columns together
    #[command(after_help = "Example:\n  gfmat systematic checks.alist --identity right --order order.txt -o h.gfm")]
    Systematic {
        #[command(flatten)]
        input: One,
        /// Where the identity goes
        #[arg(long, value_name = "SIDE", default_value = "left", ignore_case = true)]
        identity: End,
        /// List the columns of A here in their new order, one a line
        #[arg(long, value_name = "FILE")]
        order: Option<PathBuf>,
    },
    /// Find the rows x with A·xᵀ = 0, in reduced echelon form
    #[command(
        visible_alias = "nullspace",
        after_help = "Examples:\n  gfmat kernel checks.alist -o generator.txt\n  gfmat kernel relations.mtx --left --any --limit 64"
    )]
    Kernel {
        #[command(flatten)]
        input: One,
        /// Find those with x·A = 0
        #[arg(long)]
        left: bool,
        /// Give any basis, which is quicker for a sparse matrix
        #[arg(long)]
        any: bool,
        /// Give at most this many rows of it
        #[arg(long, value_name = "K", requires = "any")]
        limit: Option<usize>,
    },
    /// Find X with A·X = B, whose free variables are 0; A may be a directory of `factor plu`
    #[command(
        after_help = "Examples:\n  gfmat solve a.gfm b.gfm -o x.gfm\n  gfmat factor plu a.gfm -o f && gfmat solve f b.gfm -o x.gfm"
    )]
    Solve(SolveArgs),
    /// Multiply matrices
    #[command(after_help = "Example:\n  gfmat mul a.gfm b.gfm c.gfm -o abc.gfm")]
    Mul(Several),
    /// Form the Kronecker product: each entry of A becomes that entry times B
    #[command(after_help = "Example:\n  gfmat kron a.gfm b.gfm -o product.gfm")]
    Kron(Two),
    /// Add matrices
    #[command(after_help = "Example:\n  gfmat add a.gfm b.gfm -o sum.gfm")]
    Add(Several),
    /// Subtract B from A
    #[command(after_help = "Example:\n  gfmat sub a.gfm b.gfm -o difference.gfm")]
    Sub(Two),
    /// Raise a square matrix to a power, which may be negative and of any size
    #[command(
        override_usage = "gfmat pow [OPTIONS] [A] <K>",
        after_help = "Examples:\n  gfmat pow a.gfm -2 -o b.gfm\n  gfmat gen --size 8 | gfmat pow 1000"
    )]
    Pow(WithNumber),
    /// Multiply every entry by one element, such as 3, -1, 0x1b or 3/4
    #[command(
        override_usage = "gfmat scale [OPTIONS] [A] <K>",
        after_help = "Examples:\n  gfmat scale a.gfm 3 -o b.gfm\n  gfmat gen --size 2 --field Q | gfmat scale 1/2"
    )]
    Scale(WithNumber),
    /// Transpose a matrix
    #[command(after_help = "Example:\n  gfmat transpose a.gfm -o t.gfm")]
    Transpose(One),
    /// Pick rows and columns
    #[command(
        after_help = "Examples:\n  gfmat slice a.gfm --rows 7,0,2:4 --drop-cols 5:\n  gfmat rank a.gfm --json | gfmat slice a.gfm --cols @-"
    )]
    Slice(SliceArgs),
    /// Put matrices below each other
    #[command(after_help = "Example:\n  gfmat stack a.gfm b.gfm --beside -o ab.gfm")]
    Stack {
        #[command(flatten)]
        inputs: Several,
        /// Put them side by side
        #[arg(long)]
        beside: bool,
    },
    /// Compare values, whatever the formats, and name the first difference
    #[command(after_help = "Example:\n  gfmat diff a.gfm a.mtx")]
    Diff(Two),
    /// Factor a matrix into one file a factor, in the directory OUT
    #[command(after_help = "Example:\n  gfmat factor plu a.gfm -o factors --to text")]
    Factor {
        /// The factorisation
        #[arg(ignore_case = true, value_parser = named::<Factorisation>())]
        kind: Factorisation,
        #[command(flatten)]
        input: One,
    },
    /// Print the coefficients of the characteristic polynomial, highest degree first
    #[command(after_help = "Example:\n  gfmat charpoly a.csv --field 7")]
    Charpoly(One),
    /// Print the coefficients of the minimal polynomial, highest degree first
    #[command(after_help = "Example:\n  gfmat minpoly a.csv --field 7")]
    Minpoly(One),
    /// Print the least weight found of a code's words; that is an upper bound on its distance, unless --exact proves it
    #[command(
        after_help = "Examples:\n  gfmat distance generator.txt --exact\n  gfmat distance hx.mtx --checks --modulo hz.mtx --seconds 60 --word w.txt"
    )]
    Distance(DistanceArgs),
    /// Find the transposed matrix of cofactors, which a singular matrix has too
    #[command(after_help = "Example:\n  gfmat adjugate a.gfm -o adjugate.gfm")]
    Adjugate(One),
    /// Find X with A·X·A = A and X·A·X = X, for any shape and rank; over Q and R, that of Moore and Penrose
    #[command(after_help = "Example:\n  gfmat pinv a.gfm -o x.gfm")]
    Pinv(One),
    /// List every invertible matrix once, as one JSON array a line
    #[command(
        after_help = "Examples:\n  gfmat enumerate --size 3\n  gfmat enumerate --size 64 --start 123456789012345678901234567890 --limit 2"
    )]
    Enumerate(EnumerateArgs),
    /// List row moves `I J K1 K2` that take a matrix to the identity: row I becomes K1·row I + K2·row J
    #[command(
        after_help = "Examples:\n  gfmat moves a.txt\n  gfmat moves a.txt --optimize --seconds 60 -o circuit.qasm"
    )]
    Moves(MovesArgs),
    /// Apply a list of row moves to a matrix
    #[command(after_help = "Example:\n  gfmat moves a.txt | gfmat replay")]
    Replay {
        /// The list
        #[arg(default_value = "-", hide_default_value = true)]
        moves: PathBuf,
        /// The matrix [default: the identity, which gives the inverse]
        m: Option<PathBuf>,
    },
    /// Write a matrix in another format
    #[command(after_help = "Examples:\n  gfmat convert a.npy --field 2^8 -o a.gfm\n  gfmat convert a.gfm -o a.mtx.gz")]
    Convert(One),
    /// Print the shape, the field and the format
    #[command(after_help = "Example:\n  gfmat info a.gfm --json")]
    Info(One),
    /// Check that a file is intact
    #[command(after_help = "Example:\n  gfmat check a.gfm")]
    Check(One),
    /// Print the shape, the field and the corners
    #[command(after_help = "Example:\n  gfmat show a.gfm")]
    Show(One),
    /// Draw where the non-zero entries are, as a PNG
    #[command(after_help = "Example:\n  gfmat plot checks.alist -o checks.png")]
    Plot {
        #[command(flatten)]
        input: One,
        /// The longer side of the picture, at most
        #[arg(long, value_name = "N", default_value_t = 1024, value_parser = clap::value_parser!(u16).range(1..=16384))]
        pixels: u16,
    },
    /// List the instruction sets that this CPU can run, best first
    #[command(after_help = "Example:\n  GFMAT_BACKEND=portable gfmat invert a.gfm -o b.gfm")]
    Backends,
    /// Time products and inverses in memory on this machine
    #[command(after_help = "Examples:\n  gfmat bench\n  gfmat bench --field 65521 --size 2000")]
    Bench,
    /// Print the script that completes commands in a shell
    #[command(after_help = "Example:\n  gfmat completions bash > ~/.local/share/bash-completion/completions/gfmat")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page, or write one for each command into the directory OUT
    #[command(after_help = "Examples:\n  gfmat man | man -l -\n  gfmat man -o ~/.local/share/man/man1")]
    Man,
    /// Serve tasks over standard streams; --hosts and --dask start this
    #[command(after_help = "Example:\n  gfmat invert a.gfm -o b.gfm --hosts node1,node2")]
    Worker,
}

impl Command {
    pub(super) fn writes_a_matrix(&self) -> bool {
        !matches!(
            self,
            Self::Verify { .. }
                | Self::Rank(_)
                | Self::Det(_)
                | Self::Trace(_)
                | Self::Charpoly(_)
                | Self::Minpoly(_)
                | Self::Distance(_)
                | Self::Enumerate(_)
                | Self::Moves(_)
                | Self::Diff(_)
                | Self::Info(_)
                | Self::Check(_)
                | Self::Show(_)
                | Self::Plot { .. }
                | Self::Backends
                | Self::Bench
                | Self::Completions { .. }
        )
    }
}
