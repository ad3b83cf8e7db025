//! The flags that every command takes.

use std::path::PathBuf;

use clap::{Args, ValueEnum, ValueHint};
use dashu_ratio::RBig;

use super::values::{Written, named, parse_seconds, parse_tolerance, written};
use crate::domain::FieldSpec;
use crate::error::Result;
use crate::formats::{EntryStyle, Format, Need, ReadOptions, parse_size};
use crate::ops::Method;
use crate::session::{Hosts, Memory, Settings};
use crate::store::parse_bytes;

#[derive(Args, Debug)]
pub(super) struct Options {
    /// Where the result goes; a file is replaced only once the new one is complete
    #[arg(short, long, global = true, value_name = "OUT", help_heading = "Output")]
    pub(super) output: Option<PathBuf>,
    /// The format to write [default: by the extension of OUT]
    #[arg(long, visible_alias = "format", global = true, value_name = "FORMAT", ignore_case = true, value_parser = written(), help_heading = "Output")]
    pub(super) to: Option<Written>,
    /// Print one JSON object: the value, or a report of the run
    #[arg(long, global = true, help_heading = "Output")]
    pub(super) json: bool,
    /// Show no progress bar and no remarks
    #[arg(short, long, global = true, help_heading = "Output")]
    pub(super) quiet: bool,

    /// The field: 2, 2^8, 256, GF(3^5), 65521, ..., or Q, Z/26 or R [default: the file's own, or 2]
    #[arg(long, global = true, value_name = "F", help_heading = "Input")]
    pub(super) field: Option<String>,
    /// The integers modulo N: the field GF(N) if N is prime, and else Z/N
    #[arg(long = "mod", global = true, value_name = "N", help_heading = "Input")]
    pub(super) modulus: Option<String>,
    /// The modulus of an extension field: 0x11b or x^8+x^4+x^3+x+1 [default: Conway's]
    #[arg(long, global = true, value_name = "P", help_heading = "Input")]
    pub(super) poly: Option<String>,
    /// Over R, the significant decimal digits, from 2 to 10000 [default: the file's own, or f64]
    #[arg(long, global = true, value_name = "N", help_heading = "Input")]
    pub(super) digits: Option<String>,
    /// Over R, singular values up to this count as zero [default: what rounding explains]
    #[arg(long, global = true, value_name = "T", value_parser = parse_tolerance, help_heading = "Input")]
    pub(super) tolerance: Option<RBig>,
    /// The format to read [default: by the content]
    #[arg(
        long,
        global = true,
        value_name = "FORMAT",
        value_parser = named::<Format>(),
        ignore_case = true,
        hide_possible_values = true,
        help_heading = "Input"
    )]
    pub(super) from: Option<Format>,
    /// The shape of a generated or enumerated matrix, or of an input that does not say its own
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
    /// How a text writes its entries, where that is in doubt: numbers, packed, hex, polynomials or logarithms
    #[arg(
        long,
        global = true,
        value_name = "STYLE",
        value_parser = named::<EntryStyle>(),
        ignore_case = true,
        hide_possible_values = true,
        help_heading = "Input"
    )]
    pub(super) entries: Option<EntryStyle>,
    /// Take no field from the titles and comments of a text
    #[arg(long, global = true, help_heading = "Input")]
    pub(super) ignore_comments: bool,
    /// The matrix to take from an npz, mat, xlsx or JSON file; of a dem, `detectors` or `observables`
    #[arg(long, global = true, value_name = "NAME", help_heading = "Input")]
    pub(super) member: Option<String>,
    /// The side of the blocks in a bare table of shifts; it implies --from qc
    #[arg(long, global = true, value_name = "Z", help_heading = "Input")]
    pub(super) lift: Option<usize>,
    /// The number of the first column, with --from lists [default: 0]
    #[arg(long, global = true, value_name = "I", help_heading = "Input")]
    pub(super) first_index: Option<u64>,

    /// How to eliminate or multiply: auto, dense or sparse; with --any also iterative; for invert also plu, schur or gauss-jordan
    #[arg(
        long,
        global = true,
        default_value = "auto",
        value_parser = named::<Method>(),
        ignore_case = true,
        hide_possible_values = true,
        help_heading = "Resources"
    )]
    pub(super) method: Method,
    /// The parts of the iterative method that can run side by side: one for each host [default: by the matrix]
    #[arg(long, global = true, value_name = "N", help_heading = "Resources")]
    pub(super) sequences: Option<usize>,
    /// Peak resident memory: 512M, 2G [default: a quarter of what the host or cgroup allows]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_bytes, help_heading = "Resources")]
    pub(super) memory: Option<usize>,
    /// The most threads to use [default: every core]
    #[arg(short = 'j', long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096), help_heading = "Resources")]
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

impl Options {
    pub(super) fn reading(&self) -> Result<ReadOptions> {
        let [field, modulus, poly, digits] =
            [&self.field, &self.modulus, &self.poly, &self.digits].map(Option::as_deref);
        ReadOptions {
            format: self.from,
            field: FieldSpec::of_flags(field, modulus, poly, digits)?,
            named_by: None,
            header: self.header.map(|answer| answer == Answer::Yes),
            entries: self.entries,
            ignores_comments: self.ignore_comments,
            member: self.member.clone(),
            size: self.size,
            lift: self.lift,
            first_index: 0,
            need: Need::Entries,
        }
        .settled(self.first_index)
    }

    pub(super) fn settings(&self) -> Result<Settings> {
        Settings {
            memory: self.memory.map_or(Memory::Usual, Memory::Bytes),
            threads: self.threads.map(usize::from),
            scratch: self.scratch.clone(),
            resumes: true,
            checkpoint_seconds: self.checkpoint_every,
            drop_cache: self.drop_cache,
            maps_inputs: true,
            hosts: Hosts {
                list: self.cluster.hosts.clone(),
                file: self.cluster.hostfile.clone(),
                ssh: self.cluster.ssh.clone(),
                dask: self.cluster.dask.clone(),
                is_slurm: self.cluster.slurm,
                is_standby: self.cluster.standby,
                remote_gfmat: self.cluster.remote_gfmat.clone(),
                timeout_seconds: self.cluster.worker_timeout,
            },
            method: Some(self.method),
            sequences: self.sequences,
            tolerance: self.tolerance.clone(),
        }
        .checked()
    }

    /// What `--to` says of a matrix.
    pub(super) fn format(&self) -> Option<Format> {
        self.to.and_then(|written| if let Written::Matrix(format) = written { Some(format) } else { None })
    }
}

#[derive(Args, Debug)]
pub(super) struct ClusterOptions {
    /// Run on these hosts, through ssh; all need gfmat and must share the scratch directory
    #[arg(long, global = true, value_name = "A,B", allow_hyphen_values = true, value_hint = ValueHint::Hostname, help_heading = "Many hosts")]
    pub(super) hosts: Option<String>,
    /// Run on the hosts in this file, one a line, through ssh
    #[arg(long, global = true, value_name = "FILE", help_heading = "Many hosts")]
    pub(super) hostfile: Option<PathBuf>,
    /// What to run in place of ssh, such as 'ssh -p 2222'
    #[arg(long, global = true, value_name = "CMD", help_heading = "Many hosts")]
    pub(super) ssh: Option<String>,
    /// Run on every node of this Slurm allocation, through srun
    #[arg(long, global = true, help_heading = "Many hosts")]
    pub(super) slurm: bool,
    /// Run on the Dask cluster with this scheduler or scheduler file; GFMAT_PYTHON names the interpreter [default: python3]
    #[arg(long, global = true, value_name = "ADDRESS", help_heading = "Many hosts")]
    pub(super) dask: Option<String>,
    /// The binary on the other hosts [default: in the same directory as this one, or on their PATH]
    #[arg(long, global = true, value_name = "PATH", help_heading = "Many hosts")]
    pub(super) remote_gfmat: Option<String>,
    /// Seconds of silence after which a worker, or another run, is given up [default: 40]
    #[arg(long, global = true, value_name = "S", value_parser = parse_seconds, help_heading = "Many hosts")]
    pub(super) worker_timeout: Option<f64>,
    /// While the same command runs elsewhere, wait; if it ends without a result or falls silent, take over
    #[arg(long, global = true, help_heading = "Many hosts")]
    pub(super) standby: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum Answer {
    Yes,
    No,
}
