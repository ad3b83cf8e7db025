//! What an operation may use.

use std::path::PathBuf;
use std::time::Duration;

use super::Monitor;
use crate::error::Result;
use crate::ops::Method;
use crate::session::{Follower, Memory, Runner, Session, Settings};

/// What each operation on a [`DiskMatrix`](crate::DiskMatrix) or a [`RingMatrix`](crate::RingMatrix) may use.
/// The defaults are those of the command line.
///
/// ```
/// let limits = gfmat::Limits::default().memory(2 << 30).threads(4).scratch("/var/tmp");
/// assert!(format!("{limits:?}").contains("/var/tmp"));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Limits {
    pub(super) settings: Settings,
    pub(super) monitor: Option<Monitor>,
}

impl Limits {
    /// The memory, in bytes. A result that fits stays in memory until it is dropped, beside what later operations use.
    ///
    /// ```
    /// use gfmat::{Field, Limits, Matrix, Operations};
    ///
    /// let starved = Matrix::identity(Field::GF2, 9)?.to_disk_matrix(&Limits::default().memory(1000));
    /// assert!(starved.invert().unwrap_err().to_string().contains("too little"));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    #[must_use]
    pub fn memory(mut self, bytes: usize) -> Self {
        self.settings.memory = Memory::Bytes(bytes.min(usize::MAX / 4));
        self
    }

    /// The most threads.
    ///
    /// ```
    /// use gfmat::{Field, Limits, Matrix, Operations};
    ///
    /// let serial = Matrix::identity(Field::GF2, 9)?.to_disk_matrix(&Limits::default().threads(1));
    /// assert_eq!(serial.det()?, 1);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    #[must_use]
    pub fn threads(mut self, count: usize) -> Self {
        self.settings.threads = Some(count);
        self
    }

    /// [`Method::Dense`] or [`Method::Sparse`] for all that eliminates or multiplies, in place of gfmat's own choice.
    /// The methods that only invert count as dense here. [`Method::Iterative`] is for any kernel vectors and any
    /// solution over a finite field, and leaves other operations to gfmat's choice.
    ///
    /// ```
    /// use gfmat::{DiskMatrix, Field, Limits, Method, Operations};
    ///
    /// let limits = Limits::default().method(Method::Sparse);
    /// assert_eq!(DiskMatrix::from_entries(Field::GF2, 9, 9, [(1, 2, 1), (7, 2, 1)], &limits)?.rank()?, 1);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    #[must_use]
    pub fn method(mut self, method: Method) -> Self {
        self.settings.method = Some(method);
        self
    }

    /// The parts of the iterative method that can run side by side, from 1 to 1,024. The answer depends on it.
    ///
    /// ```
    /// use gfmat::{DiskMatrix, Field, Limits, Method, Operations, Subspaces};
    ///
    /// let limits = Limits::default().method(Method::Iterative).sequences(2);
    /// let a = DiskMatrix::from_entries(Field::GF2, 2, 3, [(0, 0, 1), (0, 1, 1), (1, 1, 1), (1, 2, 1)], &limits)?;
    /// assert_eq!(a.any_kernel(Some(5))?.rows(), 1);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    #[must_use]
    pub fn sequences(mut self, count: usize) -> Self {
        self.settings.sequences = Some(count);
        self
    }

    /// The directory for working tiles. They are removed when the last matrix that needs them is dropped.
    ///
    /// ```
    /// use gfmat::{Field, Limits, Matrix, Operations};
    ///
    /// # let directory = tempfile::tempdir()?;
    /// let limits = Limits::default().memory(22 << 20).scratch(directory.path());
    /// let inverse = Matrix::identity(Field::GF2, 6000)?.to_disk_matrix(&limits).invert()?;
    /// assert_eq!(directory.path().read_dir()?.count(), 1);
    /// drop(inverse);
    /// assert_eq!(directory.path().read_dir()?.count(), 0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn scratch(mut self, directory: impl Into<PathBuf>) -> Self {
        self.settings.scratch = Some(directory.into());
        self
    }

    /// Makes operations resume. One that goes out of core commits its work at least this often, and if it is
    /// cancelled or killed, the same operation on the same matrices takes that up. See [`Error::checkpoint`](crate::Error::checkpoint).
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use gfmat::{Field, Limits, Matrix, Operations};
    /// let a = Matrix::identity(Field::GF2, 9)?;
    /// let limits = Limits::default().checkpoint_every(Duration::from_secs(60));
    /// assert_eq!(a.to_disk_matrix(&limits).rank()?, 9);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    #[must_use]
    pub fn checkpoint_every(mut self, interval: Duration) -> Self {
        self.settings.resumes = true;
        self.settings.checkpoint_seconds = Some(interval.as_secs_f64());
        self
    }

    /// Reads the gfm files that are opened under these limits through a memory map, as the command does. gfmat then
    /// handles SIGBUS for the whole process, so that a file which is truncated meanwhile gives an error. It passes on
    /// any SIGBUS that is not its own.
    ///
    /// ```
    /// # use gfmat::Limits;
    /// assert!(format!("{:?}", Limits::default().map_inputs(true)).contains("maps_inputs: true"));
    /// ```
    #[must_use]
    pub fn map_inputs(mut self, maps_inputs: bool) -> Self {
        self.settings.maps_inputs = maps_inputs;
        self
    }

    /// Sends the tasks to these hosts, through ssh. All need the `gfmat` command of the same version, and must share
    /// the scratch directory. The memory and the threads hold for each of them too.
    ///
    /// ```
    /// # use gfmat::Limits;
    /// let limits = Limits::default().hosts(["node1", "node2"]).scratch("/shared");
    /// assert!(format!("{limits:?}").contains("node2"));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    #[must_use]
    pub fn hosts(mut self, hosts: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let hosts: Vec<String> = hosts.into_iter().map(|host| host.as_ref().into()).collect();
        self.settings.hosts.list = Some(hosts.join(","));
        self
    }

    /// What to run in place of `ssh`.
    ///
    /// ```
    /// # use gfmat::Limits;
    /// let limits = Limits::default().hosts(["node1"]).ssh("ssh -p 2222");
    /// assert!(format!("{limits:?}").contains("2222"));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    #[must_use]
    pub fn ssh(mut self, command: impl Into<String>) -> Self {
        self.settings.hosts.ssh = Some(command.into());
        self
    }

    /// Sends the tasks to every node of the Slurm allocation that this process runs in, through `srun`.
    ///
    /// ```
    /// # use gfmat::Limits;
    /// let limits = Limits::default().slurm().scratch("/shared");
    /// assert!(format!("{limits:?}").contains("is_slurm: true"));
    /// ```
    #[must_use]
    pub fn slurm(mut self) -> Self {
        self.settings.hosts.is_slurm = true;
        self
    }

    /// Sends the tasks to the Dask cluster with this scheduler, or scheduler file. `GFMAT_PYTHON` names the interpreter.
    ///
    /// ```
    /// # use gfmat::Limits;
    /// let limits = Limits::default().dask("tcp://head:8786");
    /// assert!(format!("{limits:?}").contains("head"));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    #[must_use]
    pub fn dask(mut self, address: impl Into<String>) -> Self {
        self.settings.hosts.dask = Some(address.into());
        self
    }

    /// The `gfmat` command on the other hosts. By default it is sought beside this program, then on their `PATH`.
    ///
    /// ```
    /// # use gfmat::Limits;
    /// let limits = Limits::default().hosts(["node1"]).remote_gfmat("/opt/bin/gfmat");
    /// assert!(format!("{limits:?}").contains("/opt"));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    #[must_use]
    pub fn remote_gfmat(mut self, path: impl Into<String>) -> Self {
        self.settings.hosts.remote_gfmat = Some(path.into());
        self
    }

    /// The silence after which a worker is given up. The default is 40 seconds.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use gfmat::Limits;
    /// let limits = Limits::default().hosts(["node1"]).worker_timeout(Duration::from_secs(90));
    /// assert!(format!("{limits:?}").contains("90"));
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    #[must_use]
    pub fn worker_timeout(mut self, silence: Duration) -> Self {
        self.settings.hosts.timeout_seconds = Some(silence.as_secs_f64());
        self
    }

    /// Has operations report to a monitor, through which they can also be cancelled.
    ///
    /// ```
    /// # use gfmat::{Field, Limits, Matrix, Monitor, Operations};
    /// let a = Matrix::identity(Field::GF2, 9)?;
    /// let monitor = Monitor::new();
    /// a.to_disk_matrix(&Limits::default().monitor(&monitor)).rank()?;
    /// assert!(monitor.progress().is_some());
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    #[must_use]
    pub fn monitor(mut self, monitor: &Monitor) -> Self {
        self.monitor = Some(monitor.clone());
        self
    }

    pub(super) fn in_memory() -> Self {
        Self { settings: Settings { memory: Memory::Unlimited, ..Settings::default() }, monitor: None }
    }

    pub(super) fn runner(&self) -> Runner<'_> {
        let follower = self.monitor.as_ref().map(|monitor| monitor as &dyn Follower);
        Runner { settings: &self.settings, follower, needs_session: follower.is_some() }
    }

    /// Starts a session for reading, or for creating a file that is no matrix.
    pub(super) fn session(&self) -> Result<Session> {
        self.runner().session(None)
    }
}
