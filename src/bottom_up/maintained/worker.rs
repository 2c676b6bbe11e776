//! One worker's part of the dataflow: it renders the plan, and then runs one epoch for each order.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use differential_dataflow::input::InputSession;
use timely::dataflow::ProbeHandle;

use super::failures::Failures;
use super::operators::{Count, Epoch};
use super::plan::Plan;
use super::render::{Context, render};
use super::tuple::Tuple;
use crate::cluster::Desk;
use crate::store::{Change, Relation, Rows};

/// While a large input is fed in, the operators run after this many rows, so that it is not queued whole.
const ROWS_PER_STEP: usize = 1 << 16;

/// Every worker gets the same order, and feeds in its share of it.
pub enum Order {
    /// For each input, the rows that this process has, and of how many shares they are one.
    Start(Vec<(Arc<Relation>, usize)>),
    /// Changes, each with the number of its input.
    Change(Vec<(usize, Arc<Change>)>),
}

/// What one worker saw in one epoch.
pub struct Reply {
    /// For each root. A row may be both added and removed.
    pub changes: Vec<Change>,
    pub failures: Failures,
}

struct Dataflow {
    context: Rc<Context>,
    inputs: Vec<InputSession<Epoch, Tuple, Count>>,
    outputs: Rc<RefCell<Vec<Change>>>,
    probe: ProbeHandle<Epoch>,
    epochs: Epoch,
}

/// Runs one epoch of a plan, whose dataflow the desk keeps from the first on. `None` if the worker is dismissed.
pub fn run_epoch(desk: &mut Desk, plan: &Arc<Plan>, order: &Order) -> Option<Reply> {
    let mut kept: Box<Vec<Dataflow>> =
        desk.kept.take().and_then(|kept| kept.downcast().ok()).unwrap_or_default();
    let at = kept.iter().position(|it| Arc::ptr_eq(&it.context.plan, plan)).unwrap_or_else(|| {
        kept.push(Dataflow::new(desk, plan.clone()));
        kept.len() - 1
    });
    let reply = kept[at].run(desk, order);
    desk.kept = Some(kept);
    reply
}

fn no_changes(plan: &Plan) -> Vec<Change> {
    plan.roots.iter().map(|&root| Change::none(plan.rules[root].arity)).collect()
}

impl Dataflow {
    fn new(desk: &mut Desk, plan: Arc<Plan>) -> Self {
        let context = Context::new(plan, desk);
        let (plan, worker) = (&context.plan, &mut desk.worker);
        let mut inputs: Vec<InputSession<_, _, _>> =
            plan.inputs.iter().map(|_| InputSession::new()).collect();
        let (mut unit, probe) = (InputSession::new(), ProbeHandle::new());
        let outputs = Rc::new(RefCell::new(no_changes(plan)));
        worker.dataflow(|scope| {
            let collections = inputs.iter_mut().map(|input| input.to_collection(scope));
            let mut relations = plan.inputs.iter().copied().zip(collections).collect();
            render(&context, &unit.to_collection(scope), &mut relations);
            for (at, root) in plan.roots.iter().enumerate() {
                let outputs = outputs.clone();
                let record = move |(row, _, count): &(Tuple, Epoch, Count)| {
                    let Change { added, removed } = &mut outputs.borrow_mut()[at];
                    let rows = if *count > 0 { added } else { removed };
                    (0..count.abs()).for_each(|_| rows.push(row));
                };
                context.exchange.home(relations[root].clone()).inspect(record).probe_with(&probe);
            }
        });
        if worker.index() == 0 {
            unit.update(Tuple::EMPTY, 1);
        }
        Self { context, inputs, outputs, probe, epochs: 0 }
    }

    fn run(&mut self, desk: &mut Desk, order: &Order) -> Option<Reply> {
        match order {
            Order::Start(relations) => {
                relations
                    .iter()
                    .enumerate()
                    .try_for_each(|(input, (it, shares))| self.feed(desk, input, (it.rows(), *shares), 1))?;
            }
            Order::Change(changes) => changes.iter().try_for_each(|(input, change)| {
                self.feed(desk, *input, (&change.added, 1), 1).and(self.feed(
                    desk,
                    *input,
                    (&change.removed, 1),
                    -1,
                ))
            })?,
        }
        self.epochs += 1;
        for input in &mut self.inputs {
            input.advance_to(self.epochs);
            input.flush();
        }
        desk.step_while(|_| self.probe.less_than(&self.epochs))?;
        let changes = self.outputs.replace(no_changes(&self.context.plan));
        Some(Reply { changes, failures: self.context.failures.take() })
    }

    fn feed(
        &mut self,
        desk: &mut Desk,
        input: usize,
        (rows, shares): (&Rows, usize),
        count: Count,
    ) -> Option<()> {
        let feeders = desk.worker.peers() / shares;
        let share = (desk.worker.index() % feeders..rows.len()).step_by(feeders);
        for (at, fed) in share.zip(1..) {
            self.inputs[input].update(Tuple::of(rows.row(at)), count);
            if fed % ROWS_PER_STEP == 0 {
                desk.step()?;
            }
        }
        Some(())
    }
}
