//! Workers in this thread that do what real ones may: finish in any order, get lost, and have less memory than they say.

use super::*;
use crate::reference::Dice;
use crate::store::ScratchDir;

pub(super) struct Unruly {
    pub(super) disk: Simulated,
    pub(super) field: Field,
    pub(super) memory: usize,
}

struct Shift {
    crew: Crew,
    workers: [Engine; 2],
    directory: Arc<ScratchDir>,
    /// Orders as they cross the network.
    running: Vec<(usize, String)>,
    dice: Dice,
}

impl Cluster for Unruly {
    fn expected_workers(&self) -> usize {
        3
    }

    fn connect(&self, directory: &Arc<ScratchDir>) -> Result<Box<dyn Executor>> {
        let workers = [4, 1].map(|share| Lab::on(&self.disk, self.field, share * self.memory, 0.0).engine);
        Ok(Box::new(Shift {
            crew: Crew { workers: 3, bytes: 2 * self.memory, threads: 1 },
            directory: ScratchDir::visit(&workers[0].workspace.fs, directory.path()),
            workers,
            running: Vec::new(),
            dice: Dice::new(self.memory as u64),
        }))
    }
}

impl Executor for Shift {
    fn crew(&self) -> Crew {
        self.crew
    }

    fn has_room(&self) -> bool {
        self.running.len() < 7
    }

    fn start(&mut self, task: usize, order: &Order, _: f64) {
        self.running.push((task, serde_json::to_string(order).unwrap()));
    }

    fn next_event(&mut self) -> Result<Event> {
        let (task, order) = self.running.swap_remove(self.dice.below(self.running.len()));
        let mut performer = Performer::new(&self.workers[self.dice.below(2)], self.directory.clone());
        let outcome = performer.perform(serde_json::from_str(&order).unwrap(), 0)?;
        Ok(if self.dice.below(8) == 0 { Event::Lost(task) } else { Event::Done(task, outcome) })
    }
}
