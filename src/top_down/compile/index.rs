//! The code that picks the clauses for a call.
//!
//! It is a decision tree. A node switches on the first place, in any argument and down to a few levels
//! inside it, at which the remaining heads differ. A leaf with one clause is a plain jump, so a call that
//! only one head fits leaves no choice point. Where the first clause has a [`Guard`], the node asks that.

use std::rc::Rc;

use hashbrown::HashMap;

use super::Pending;
use super::guard::{Guard, Operand, Question};
use crate::term::{Dictionary, Term, View};
use crate::top_down::code::{FAIL, Instruction, Pc, ProcId, Reg, Site, Switch};
use crate::top_down::coroutine;
use crate::top_down::machine::Machine;
use crate::top_down::memory::{Cell, Tag};

/// How far into an argument a switch may look.
pub const MAX_DEPTH: usize = 4;
/// A switch on more keys than this uses a hash table.
const FEW_KEYS: usize = 8;

pub struct Head {
    pub args: Vec<Term>,
    pub guard: Option<Guard>,
    pub code: Pc,
}

/// The number of an argument, and then of each argument within it.
pub type Place = Vec<u32>;

/// A node of the tree.
#[derive(Clone)]
pub struct Selection {
    procedure: ProcId,
    heads: Rc<[Head]>,
    /// The clauses that remain, in two sorted lists. Siblings share the second: the clauses that have a
    /// variable where their parent looked.
    clauses: (Vec<u32>, Rc<[u32]>),
    /// The places that no ancestor has looked at.
    places: Vec<Place>,
    /// The places at which the call is known to have a compound term.
    opened: Vec<Place>,
    asked: Vec<Question>,
    /// The switch or guard that leads here.
    parent: Option<Pc>,
}

impl Selection {
    /// The question of the first clause's guard, if it is new and the call is known to have its places.
    fn question(&self, first: u32) -> Option<Question> {
        let question = &self.heads[first as usize].guard.as_ref()?.question;
        let is_there = |operand: &Operand| match operand {
            Operand::Place(place) => {
                place.len() == 1 || self.opened.iter().any(|it| *it == place[..place.len() - 1])
            }
            Operand::Int(_) => true,
        };
        (!self.asked.contains(question) && question.operands.iter().all(is_there)).then(|| question.clone())
    }
}

impl Machine<'_> {
    pub(super) fn select(&mut self, procedure: ProcId, heads: Vec<Head>) -> Pc {
        let arity = self.procedures.all[procedure as usize].functor.arity;
        let clauses = ((0..heads.len() as u32).collect(), Rc::default());
        let (places, heads) = ((0..arity as u32).map(|at| vec![at]).collect(), heads.into());
        self.node(Selection {
            procedure,
            heads,
            clauses,
            places,
            opened: Vec::new(),
            asked: Vec::new(),
            parent: None,
        })
    }

    /// Compiles a node that has been reached, and makes its parent lead straight to it.
    pub(super) fn compile_selection(&mut self, selection: Selection, stub: Pc) -> Pc {
        let parent = selection.parent;
        let code = self.node(selection);
        let targets: Vec<&mut Pc> = match parent.map(|at| &mut self.code.instructions[at as usize]) {
            Some(Instruction::Switch { list, table, .. }) => {
                let Switch { few, unbound, other, .. } = &mut self.code.switches[*table as usize];
                few.iter_mut().map(|(_, target)| target).chain([list, unbound, other]).collect()
            }
            Some(Instruction::Guard { table, .. }) => {
                self.code.outcomes[*table as usize].iter_mut().collect()
            }
            _ => Vec::new(),
        };
        targets.into_iter().filter(|target| **target == stub).for_each(|target| *target = code);
        code
    }

    fn node(&mut self, mut node: Selection) -> Pc {
        let (mut clauses, shared) = std::mem::take(&mut node.clauses);
        clauses.extend(shared.iter());
        clauses.sort();
        let heads = clauses.iter().map(|&at| &node.heads[at as usize]);
        let place =
            node.places.iter().position(|place| differ_at(place, heads.clone(), self.heap.dictionary));
        let question = clauses.first().filter(|_| clauses.len() > 1).and_then(|&first| node.question(first));
        // Of two clauses, the first of which has passed its guard and will cut, no look can spare more than it costs.
        let has_passed = |guard: &Guard| guard.commits && node.asked.contains(&guard.question);
        let is_settled = matches!(clauses[..], [first, _] if node.heads[first as usize].guard.as_ref().is_some_and(has_passed));
        match (question, place.filter(|_| !is_settled)) {
            (Some(question), _) => self.ask(node, &clauses, question),
            (None, Some(chosen)) => self.switch_on(node, &clauses, chosen),
            (None, None) => self.chain(node.procedure, heads.map(|head| head.code).collect()),
        }
    }

    /// The code for some clauses, below `node`. Where the call has a compound term of `inner` arguments
    /// at `place`, those become places to look at.
    fn child(&mut self, node: &Selection, clauses: (Vec<u32>, Rc<[u32]>), place: &[u32], inner: usize) -> Pc {
        match (&clauses.0[..], &clauses.1[..]) {
            ([], []) => return FAIL,
            ([only], []) | ([], [only]) => return node.heads[*only as usize].code,
            _ => {}
        }
        let mut child = Selection { clauses, ..node.clone() };
        if inner > 0 && place.len() < MAX_DEPTH {
            child.places.extend((0..inner as u32).map(|index| [place, &[index]].concat()));
            child.opened.push(place.to_vec());
        }
        self.postpone(Pending::Selection(Box::new(child)))
    }

    /// Brings the term at a place to a register, which is the `spare` one beyond the arguments if need be.
    fn fetch(&mut self, procedure: ProcId, place: &[u32], spare: Reg) -> Reg {
        let to = self.procedures.all[procedure as usize].functor.arity as Reg + spare;
        place[1..].iter().fold(place[0] as Reg, |of, &index| {
            self.code.emit(Instruction::Argument { to, of, index });
            to
        })
    }

    fn ask(&mut self, mut node: Selection, clauses: &[u32], question: Question) -> Pc {
        let (start, procedure) = (self.code.here(), node.procedure);
        let [a, b] = [0, 1].map(|spare| match &question.operands[usize::from(spare)] {
            Operand::Place(place) => self.fetch(procedure, place, spare),
            &Operand::Int(int) => {
                let to = self.procedures.all[procedure as usize].functor.arity as Reg + spare;
                self.code.emit(Instruction::Load { to, constant: Cell::small(int) });
                to
            }
        });
        let table = self.code.outcomes.len() as u32;
        node.parent = Some(self.code.emit(Instruction::Guard { probe: question.probe, a, b, table }));
        node.asked.push(question.clone());
        let outcomes = std::array::from_fn(|outcome| {
            let guard = |at: u32| node.heads[at as usize].guard.as_ref().filter(|it| it.question == question);
            let admitted =
                clauses.iter().copied().filter(|&at| guard(at).is_none_or(|it| it.admits[outcome]));
            self.child(&node, (admitted.collect(), Rc::default()), &[], 0)
        });
        self.code.outcomes.push(outcomes);
        start
    }

    fn switch_on(&mut self, mut node: Selection, clauses: &[u32], chosen: usize) -> Pc {
        let place = node.places.remove(chosen);
        self.procedures.indexed.entry(node.procedure).or_default().insert(place[0] as usize);
        // A place at which the heads agree tells nothing, here or below.
        node.places.drain(..chosen);
        let (mut groups, mut group_of, mut unkeyed) =
            (Vec::<(Cell, Vec<u32>)>::new(), HashMap::new(), Vec::new());
        for &clause in clauses {
            let Some(key) = key_at(&place, &node.heads[clause as usize], self.heap.dictionary) else {
                unkeyed.push(clause);
                continue;
            };
            let group = *group_of.entry(key).or_insert(groups.len());
            if group == groups.len() {
                groups.push((key, Vec::new()));
            }
            groups[group].1.push(clause);
        }

        let (start, reg) = (self.code.here(), self.fetch(node.procedure, &place, 0));
        let (switch, unkeyed) = (self.code.emit(Instruction::Fail), Rc::<[u32]>::from(unkeyed));
        node.parent = Some(switch);
        let unbound = self.child(&node, (clauses.to_vec(), Rc::default()), &place, 0);
        let mut child = |own, inner| self.child(&node, (own, unkeyed.clone()), &place, inner);
        let other = child(Vec::new(), 0);
        let inner = |key: Cell| if key.tag() == Tag::Header { key.arity() } else { 0 };
        let mut few: Vec<_> = groups.into_iter().map(|(key, own)| (key, child(own, inner(key)))).collect();
        let list =
            few.extract_if(.., |(key, _)| *key == Cell::CONS).last().map_or(other, |(_, target)| target);
        let many = if few.len() > FEW_KEYS { few.drain(..).collect() } else { HashMap::new() };
        self.code.instructions[switch as usize] =
            Instruction::Switch { reg, list, table: self.code.switches.len() as u32 };
        self.code.switches.push(Switch { few, many, unbound, other });
        start
    }

    /// Tries some clauses in turn.
    fn chain(&mut self, procedure: ProcId, clauses: Vec<Pc>) -> Pc {
        let [first, middle @ .., last] = &clauses[..] else {
            return clauses.first().copied().unwrap_or(FAIL);
        };
        let arity = self.procedures.all[procedure as usize].functor.arity as Reg;
        self.code.locate(Site { procedure, span: None, sealed: false });
        let start = self.code.emit(Instruction::Try { clause: *first, arity });
        if !self.procedures.style.coroutines {
            middle.iter().for_each(|&clause| _ = self.code.emit(Instruction::Retry { clause }));
            self.code.emit(Instruction::Trust { clause: *last });
            return start;
        }
        // Each clause is a step of its own, so that a call that is suspended resumes with that clause.
        for (at, &clause) in clauses.iter().enumerate().skip(1) {
            self.code.emit(Instruction::Trust { clause: self.code.here() + 1 });
            self.code.emit(Instruction::Routine { run: coroutine::drop_step, operand: self.code.here() + 1 });
            self.begin_step(procedure);
            self.code.emit(if at + 1 < clauses.len() {
                Instruction::Try { clause, arity }
            } else {
                Instruction::Jump(clause)
            });
        }
        start
    }
}

/// The key of a head at a place, unless it has a variable there or above.
fn key_at(place: &[u32], head: &Head, dictionary: &Dictionary) -> Option<Cell> {
    let mut term = head.args[place[0] as usize].clone();
    for &index in &place[1..] {
        term = term.as_compound(dictionary)?.1.get(index as usize)?.clone();
    }
    Some(match term {
        Term::Var(_) => return None,
        Term::Compound(name, args) => Cell::header(name, args.len()),
        Term::Const(word) => match (dictionary.view(word), Cell::constant(word, dictionary)) {
            (View::Compound(name, args), _) => Cell::header(name, args.len()),
            (_, constant) if constant.is_immediate() => constant,
            _ => Cell::new(Tag::Number, 0),
        },
    })
}

/// Whether looking at a place, or inside it, can tell some of the heads apart.
fn differ_at<'a>(
    place: &[u32],
    heads: impl Iterator<Item = &'a Head> + Clone,
    dictionary: &Dictionary,
) -> bool {
    let mut keys = heads.clone().map(|head| key_at(place, head, dictionary));
    let Some(first) = keys.next() else { return false };
    let looks_inside = |operand: &Operand| matches!(operand, Operand::Place(it) if it.len() > place.len() && it.starts_with(place));
    let guard =
        heads.clone().next().and_then(|head| head.guard.as_ref()).filter(|_| keys.clone().next().is_some());
    let inner =
        first.filter(|key| key.tag() == Tag::Header && place.len() < MAX_DEPTH).map_or(0, Cell::arity);
    keys.any(|key| key != first)
        || guard.is_some_and(|guard| guard.question.operands.iter().any(looks_inside))
        || (0..inner as u32).any(|index| differ_at(&[place, &[index]].concat(), heads.clone(), dictionary))
}
