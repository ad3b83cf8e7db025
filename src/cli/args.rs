//! The grammar of the command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};

use super::values::{Span, parse_density, parse_memory, parse_seconds, parse_span};
use crate::formats::{Format, parse_size};
use crate::tiled::Kind;

/// Exact linear algebra over finite fields, on matrices larger than memory
#[derive(Parser)]
#[command(
    name = "gfmat",
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  gfmat gen --field 2^8 --size 20000 --seed 1 | gfmat repair -o a.gfm
  gfmat invert a.gfm -o b.gfm --memory 256M
  gfmat verify a.gfm b.gfm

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
pub(super) struct Options {
    /// Where the result goes; a file is replaced only once the new one is complete
    #[arg(short, long, global = true, value_name = "OUT", help_heading = "Output")]
    pub(super) output: Option<PathBuf>,
    /// The format to write [default: by the extension of OUT]
    #[arg(long, global = true, value_name = "FORMAT", ignore_case = true, help_heading = "Output")]
    pub(super) to: Option<Format>,
    /// Print one JSON object: the value, or a report of the run
    #[arg(long, global = true, help_heading = "Output")]
    pub(super) json: bool,
    /// Show no progress bar and no remarks
    #[arg(short, long, global = true, help_heading = "Output")]
    pub(super) quiet: bool,

    /// The field: 2, 2^8, 256, GF(3^5), 65521, ... [default: the file's own, or 2]
    #[arg(long, global = true, value_name = "F", help_heading = "Input")]
    pub(super) field: Option<String>,
    /// The modulus of an extension field: 0x11b or x^8+x^4+x^3+x+1 [default: Conway's]
    #[arg(long, global = true, value_name = "P", help_heading = "Input")]
    pub(super) poly: Option<String>,
    /// The format to read [default: by the content]
    #[arg(
        long,
        global = true,
        value_name = "FORMAT",
        ignore_case = true,
        hide_possible_values = true,
        help_heading = "Input"
    )]
    pub(super) from: Option<Format>,
    /// The shape of a generated matrix, or of raw input
    #[arg(long, global = true, value_name = "N|RxC", value_parser = parse_size, help_heading = "Input")]
    pub(super) size: Option<(usize, usize)>,
    /// Whether the first line of a text is a header, where it could also be a row
    #[arg(
        long,
        global = true,
        value_name = "yes|no",
        ignore_case = true,
        hide_possible_values = true,
        help_heading = "Input"
    )]
    pub(super) header: Option<Answer>,
    /// The array to take from an npz file
    #[arg(long, global = true, value_name = "NAME", help_heading = "Input")]
    pub(super) member: Option<String>,

    /// Peak resident memory: 512M, 2G [default: a quarter of what the host or cgroup allows]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_memory, help_heading = "Resources")]
    pub(super) memory: Option<usize>,
    /// The most threads to use [default: every core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096), help_heading = "Resources")]
    pub(super) threads: Option<u16>,
    /// Where working tiles go [default: beside OUT, or a temporary directory on disk]
    #[arg(long, global = true, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = "Resources")]
    pub(super) scratch: Option<PathBuf>,
    /// Seconds of work that a crash may cost a run that does not fit in memory [default: 300]
    #[arg(long, global = true, value_name = "S", value_parser = parse_seconds, help_heading = "Resources")]
    pub(super) checkpoint_every: Option<f64>,
    /// Print the plan (memory, scratch space, time) and do nothing
    #[arg(long, global = true, help_heading = "Resources")]
    pub(super) dry_run: bool,
    /// Evict tiles from the page cache after each use, leaving it to other programs
    #[arg(long, global = true, help_heading = "Resources")]
    pub(super) drop_cache: bool,

    #[command(flatten)]
    pub(super) cluster: ClusterOptions,
}

#[derive(Args, Debug)]
pub(super) struct ClusterOptions {
    /// Run on these hosts, through ssh; all need gfmat and must share the scratch directory
    #[arg(long, global = true, value_name = "A,B", allow_hyphen_values = true, value_hint = ValueHint::Hostname, help_heading = "Many hosts")]
    pub(super) hosts: Option<String>,
    /// The same with a file of hosts, one a line
    #[arg(long, global = true, value_name = "FILE", help_heading = "Many hosts")]
    pub(super) hostfile: Option<PathBuf>,
    /// What to run in place of ssh, such as 'ssh -p 2222'
    #[arg(long, global = true, value_name = "CMD", help_heading = "Many hosts")]
    pub(super) ssh: Option<String>,
    /// Run on the Dask cluster with this scheduler; GFMAT_PYTHON names the interpreter [default: python3]
    #[arg(long, global = true, value_name = "ADDRESS", help_heading = "Many hosts")]
    pub(super) dask: Option<String>,
    /// The binary on the other hosts [default: in the same directory as this one, or on their PATH]
    #[arg(long, global = true, value_name = "PATH", help_heading = "Many hosts")]
    pub(super) remote_gfmat: Option<String>,
    /// Seconds of silence after which a worker is given up [default: 40]
    #[arg(long, global = true, value_name = "S", value_parser = parse_seconds, help_heading = "Many hosts")]
    pub(super) worker_timeout: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum Answer {
    Yes,
    No,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(super) enum Factorisation {
    /// A = P·L·U, with P a permutation, L unit lower and U in echelon form
    Plu,
}

#[derive(Args, Debug)]
pub(super) struct One {
    /// The matrix
    #[arg(default_value = "-", hide_default_value = true)]
    pub(super) a: PathBuf,
}

#[derive(Args, Debug)]
pub(super) struct Two {
    /// The first matrix
    pub(super) a: PathBuf,
    /// The second matrix; standard input if left out
    #[arg(default_value = "-", hide_default_value = true)]
    pub(super) b: PathBuf,
}

#[derive(Args, Debug)]
pub(super) struct Several {
    /// The matrices; with only one, standard input is the second
    #[arg(required = true, value_name = "MATRIX")]
    pub(super) matrices: Vec<PathBuf>,
}

#[derive(Args, Debug)]
pub(super) struct GenArgs {
    /// The family of matrices
    #[arg(long, default_value = "random", ignore_case = true)]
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

#[derive(Subcommand, Debug)]
pub(super) enum Command {
    /// Generate a matrix
    #[command(
        after_help = "Examples:\n  gfmat gen --size 8\n  gfmat gen --field 2^16 --size 300x500 --rank 200 --seed 1 -o a.gfm"
    )]
    Gen(GenArgs),
    /// Invert a square matrix
    #[command(
        visible_alias = "inv",
        after_help = "Examples:\n  gfmat invert a.gfm -o b.gfm --memory 2G --verify\n  printf '2 3\\n1 1\\n' | gfmat invert --field 7"
    )]
    Invert {
        #[command(flatten)]
        input: One,
        /// Check the result before it is published
        #[arg(long)]
        verify: bool,
    },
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
    /// Bring a matrix to reduced row echelon form
    #[command(after_help = "Example:\n  gfmat rref a.mtx -o reduced.mtx")]
    Rref(One),
    /// Find the rows x with A·xᵀ = 0, in reduced echelon form
    #[command(after_help = "Example:\n  gfmat kernel checks.alist -o generator.txt")]
    Kernel {
        #[command(flatten)]
        input: One,
        /// Find those with x·A = 0
        #[arg(long)]
        left: bool,
    },
    /// Find X with A·X = B, whose free variables are 0
    #[command(after_help = "Example:\n  gfmat solve a.gfm b.gfm -o x.gfm")]
    Solve {
        #[command(flatten)]
        inputs: Two,
        /// Solve X·A = B
        #[arg(long)]
        left: bool,
    },
    /// Multiply matrices
    #[command(after_help = "Example:\n  gfmat mul a.gfm b.gfm c.gfm -o abc.gfm")]
    Mul(Several),
    /// Add two matrices
    #[command(after_help = "Example:\n  gfmat add a.gfm b.gfm -o sum.gfm")]
    Add(Two),
    /// Subtract B from A
    #[command(after_help = "Example:\n  gfmat sub a.gfm b.gfm -o difference.gfm")]
    Sub(Two),
    /// Raise a square matrix to a power, which may be negative
    #[command(
        allow_missing_positional = true,
        after_help = "Examples:\n  gfmat pow a.gfm -2 -o b.gfm\n  gfmat gen --size 8 | gfmat pow 1000"
    )]
    Pow {
        /// The matrix
        #[arg(default_value = "-", hide_default_value = true, allow_negative_numbers = true)]
        a: PathBuf,
        /// The exponent, of up to 127 bits
        #[arg(allow_negative_numbers = true)]
        k: i128,
    },
    /// Transpose a matrix
    #[command(after_help = "Example:\n  gfmat transpose a.gfm -o t.gfm")]
    Transpose(One),
    /// Cut out rows and columns
    #[command(after_help = "Example:\n  gfmat slice a.gfm --rows 3:9 --cols 5:")]
    Slice {
        #[command(flatten)]
        input: One,
        /// START:END from 0 and without END, or one number [default: all]
        #[arg(long, value_name = "R", value_parser = parse_span, allow_hyphen_values = true)]
        rows: Option<Span>,
        /// The same for columns
        #[arg(long, value_name = "C", value_parser = parse_span, allow_hyphen_values = true)]
        cols: Option<Span>,
    },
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
        #[arg(ignore_case = true)]
        kind: Factorisation,
        #[command(flatten)]
        input: One,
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
