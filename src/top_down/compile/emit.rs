//! From steps to instructions.
//!
//! Control never flows together again within the code of a clause. Where steps follow a branching one,
//! they are either copied into each branch or become a frame that the branches return to. So every
//! sequence ends in a jump, a return or a failure, and last-call optimisation needs no analysis.

use std::cell::LazyCell;
use std::rc::Rc;

use super::registers::{Allocation, sequence_moves};
use super::step::{Callee, Check, Shortcut, Step, vars_of};
use super::{Pending, too_large};
use crate::program::VarSet;
use crate::report::Span;
use crate::term::{Term, Var};
use crate::top_down::code::{Code, FAIL, Instruction, List, Pc, Reg, Site};
use crate::top_down::exception::Raised;
use crate::top_down::machine::Machine;
use crate::top_down::{coroutine, exception};

/// As many plain steps as this are copied into each branch before them, which spares a frame.
const FEW_STEPS: usize = 6;

pub struct Emitter<'m, 'd> {
    pub m: &'m mut Machine<'d>,
    pub registers: Allocation,
    site: Site,
    /// How many sealed goals surround the present step.
    seals: usize,
    overflowed: bool,
}

/// A forward jump, and the state in which it arrives.
struct Label {
    from: Vec<Pc>,
    registers: Allocation,
    site: Site,
    seals: usize,
}

/// The steps that follow where a shortcut does not apply. They are compiled when that first happens.
pub struct Detour {
    /// The whole sequence, and the position of the shortcut in it.
    steps: (Rc<[Step]>, usize),
    registers: Allocation,
    site: Site,
    seals: usize,
}

impl Detour {
    pub fn emit(self, m: &mut Machine) -> Raised<Pc> {
        let mut steps = self.steps.0[self.steps.1..].to_vec();
        if let Step::Shortcut(_, _, general) = &steps[0] {
            steps[0] = (**general).clone();
        }
        Emitter { seals: self.seals, ..Emitter::new(m, self.site) }.body(&steps, self.registers)
    }
}

impl<'m, 'd> Emitter<'m, 'd> {
    pub fn new(m: &'m mut Machine<'d>, site: Site) -> Self {
        m.code.locate(site.clone());
        Self { m, registers: Allocation::default(), seals: site.sealed.into(), site, overflowed: false }
    }

    pub fn clause(mut self, head: &[Term], steps: &[Step]) -> Raised<Pc> {
        let start = self.m.code.here();
        self.overflowed = head.len() > Reg::MAX.into();
        self.registers = Allocation::of_arguments(head.len());
        self.registers.aim_at(steps);
        let mut patterns = Vec::new();
        for (arg, reg) in head.iter().zip(0..=Reg::MAX) {
            match *arg {
                Term::Var(var) if self.registers.home(var).is_none() => self.registers.settle(var, reg),
                _ => patterns.push((arg, reg)),
            }
        }
        // A repeated variable is the slowest way to refuse a call.
        patterns.sort_by_key(|(arg, _)| matches!(arg, Term::Var(_)));
        for (arg, reg) in patterns {
            self.registers.release(reg.into());
            self.match_term(reg, arg);
        }
        self.sequence(steps);
        if self.overflowed { Err(too_large()) } else { Ok(start) }
    }

    /// Emits steps that start with the registers already in use.
    pub fn body(mut self, steps: &[Step], registers: Allocation) -> Raised<Pc> {
        let start = self.m.code.here();
        self.registers = registers;
        self.sequence(steps);
        if self.overflowed { Err(too_large()) } else { Ok(start) }
    }

    pub fn emit(&mut self, instruction: Instruction) -> Pc {
        self.m.code.emit(instruction)
    }

    pub fn take(&mut self, wish: Option<usize>) -> Reg {
        let reg = self.registers.take(wish);
        self.checked(reg)
    }

    fn checked(&mut self, reg: usize) -> Reg {
        self.overflowed |= reg >= usize::from(Reg::MAX / 2);
        reg as Reg
    }

    pub fn locate(&mut self, span: &Span) {
        self.site.span = Some(span.clone());
        self.m.code.locate(self.site.clone());
    }

    fn sequence(&mut self, steps: &[Step]) {
        let mut detours = Vec::new();
        self.main_line(steps, &mut detours);
        let shared = LazyCell::new(|| Rc::from(steps));
        for (label, at) in detours {
            let steps = (Rc::clone(&shared), at);
            self.arrive(label);
            let detour = Detour {
                steps,
                registers: self.registers.clone(),
                site: self.site.clone(),
                seals: self.seals,
            };
            self.m.postpone(Pending::Detour(Box::new(detour)));
        }
    }

    /// Emits steps, and notes where each shortcut leaves them.
    fn main_line(&mut self, steps: &[Step], detours: &mut Vec<(Label, usize)>) {
        self.registers.aim_at(steps);
        for (at, step) in steps.iter().enumerate() {
            let rest = &steps[at + 1..];
            if let Step::Shortcut(shortcut, args, _) = step {
                detours.push((self.shortcut(*shortcut, args), at));
                continue;
            } else if self.in_line(step) {
                continue;
            }
            match self.transfer(step, rest) {
                Some(label) => self.arrive(label),
                None => return,
            }
            self.registers.aim_at(rest);
        }
        self.emit(Instruction::Proceed);
    }

    /// Returns the place at which the general step must take over.
    fn shortcut(&mut self, shortcut: Shortcut, args: &[Term; 3]) -> Label {
        let (inputs, results) = args.split_at(if matches!(shortcut, Shortcut::Arg) { 2 } else { 1 });
        let from: Vec<Reg> = inputs.iter().map(|input| self.load(input, None)).collect();
        let before = self.registers.clone();
        let wish = |this: &Self, term: &Term| {
            if let Term::Var(var) = term { this.registers.wish(*var) } else { None }
        };
        let to: Vec<Reg> = results.iter().map(|result| self.take(wish(self, result))).collect();
        let at = self.emit(match shortcut {
            Shortcut::Arg => Instruction::Nth { to: to[0], position: from[0], of: from[1], otherwise: FAIL },
            Shortcut::Functor => {
                Instruction::Functor { name: to[0], arity: to[1], of: from[0], otherwise: FAIL }
            }
        });
        to.into_iter().zip(results).for_each(|(reg, result)| self.match_term(reg, result));
        self.label(vec![at], before)
    }

    /// Emits a step after which control simply goes on, if it is one.
    fn in_line(&mut self, step: &Step) -> bool {
        let home = |this: &mut Self, var: &Var| this.load(&Term::Var(*var), None);
        let instruction = match step {
            Step::Native(run, args) => {
                let args: Vec<Reg> = args.iter().map(|arg| self.load(arg, None)).collect();
                Instruction::Native { run: *run, args: self.m.code.add_list(&args) }
            }
            Step::Barrier(var) => Instruction::Barrier { to: self.introduce(*var) },
            Step::Mark(var) => Instruction::Mark { to: self.introduce(*var) },
            Step::Cut(var) => Instruction::Cut(home(self, var)),
            Step::SoftCut(var) => Instruction::SoftCut(home(self, var)),
            Step::NeckCut => Instruction::NeckCut,
            _ => {
                match step {
                    Step::At(span) => self.locate(span),
                    Step::Seal(enters) => self.seal(*enters),
                    Step::Unify(a, b) => self.unify(a, b),
                    Step::Is(result, expression) => self.is(result, expression),
                    Step::Check(check) => self.check(check, &mut Vec::new()),
                    _ => return false,
                }
                return true;
            }
        };
        self.emit(instruction);
        true
    }

    fn seal(&mut self, enters: bool) {
        self.seals = if enters { self.seals + 1 } else { self.seals - 1 };
        self.site.sealed = self.seals > 0;
        self.m.code.locate(self.site.clone());
    }

    /// Emits any other step. Returns the place for `rest`, unless nothing is left to emit.
    fn transfer(&mut self, step: &Step, rest: &[Step]) -> Option<Label> {
        if let Step::Call(callee, args) = step {
            return self.call(*callee, args, rest);
        }
        let goes_on = |branch: &[Step]| !matches!(branch.last(), Some(Step::Fail));
        let is_short = rest.len() <= FEW_STEPS && rest.iter().all(|step| step.branches().is_empty());
        let absorbs = matches!(step, Step::If { .. } | Step::Or(_) | Step::Fail)
            && (is_short || step.branches().into_iter().filter(|branch| goes_on(branch)).count() <= 1);
        let (label, rest) = if absorbs { (None, rest) } else { (self.frame_around(step, rest), &[][..]) };
        let with_rest = |branch: &[Step]| [branch, if goes_on(branch) { rest } else { &[] }].concat();
        match step {
            Step::If { cases, then, otherwise } => {
                self.conditional(cases, &with_rest(then), &with_rest(otherwise))
            }
            Step::Or(branches) => self.disjunction(branches.iter().map(|branch| with_rest(branch)).collect()),
            Step::Catch { catcher, goal, recovery } => self.catch(*catcher, goal, recovery),
            Step::Fork { channels, sides } => self.fork(channels, sides),
            Step::Defer(deferred) => {
                let parts = (deferred.clone(), self.registers.clone(), self.site.clone());
                self.m.postpone(Pending::Conjunction(Box::new(parts)));
            }
            _ => _ = self.emit(Instruction::Fail),
        }
        label
    }

    fn label(&self, from: Vec<Pc>, registers: Allocation) -> Label {
        Label { from, registers, site: self.site.clone(), seals: self.seals }
    }

    fn arrive(&mut self, Label { from, registers, site, seals }: Label) {
        from.into_iter().for_each(|at| self.m.code.patch(at));
        self.m.code.locate(site.clone());
        (self.registers, self.site, self.seals) = (registers, site, seals);
    }

    /// Emits an instruction that saves `vars`, and later resumes with them in registers 0 and up.
    fn save(&mut self, vars: &[Var], instruction: impl FnOnce(List) -> Instruction) -> Label {
        let homes: Vec<Reg> = vars.iter().filter_map(|&var| self.registers.home(var)).collect();
        self.checked(homes.len());
        let live = self.m.code.add_list(&homes);
        let at = self.emit(instruction(live));
        self.label(vec![at], Allocation::of(vars))
    }

    fn frame(&mut self, vars: &[Var]) -> Label {
        self.save(vars, |live| Instruction::Frame { resume: FAIL, live })
    }

    fn frame_for(&mut self, rest: &[Step]) -> Option<Label> {
        (!rest.is_empty()).then(|| self.frame(&self.registers.live(&vars_of(rest))))
    }

    /// A frame for `rest`. The variables that `step` is to bind for it must exist by then.
    fn frame_around(&mut self, step: &Step, rest: &[Step]) -> Option<Label> {
        self.create(&vars_of([step]).and(&vars_of(rest)));
        self.frame_for(rest)
    }

    fn create(&mut self, vars: &VarSet) {
        vars.iter().for_each(|var| _ = self.load(&Term::Var(var), None));
    }

    /// Loads arguments, and returns the moves that put them in place.
    fn arguments(&mut self, args: &[Term]) -> List {
        let spare = self.registers.take_beyond(args.len());
        let spare = self.checked(spare);
        let moves = args.iter().enumerate().map(|(at, arg)| [at as Reg, self.load(arg, Some(at))]).collect();
        self.m.code.add_list(&sequence_moves(moves, spare))
    }

    fn call(&mut self, callee: Callee, args: &[Term], rest: &[Step]) -> Option<Label> {
        let moves = self.arguments(args);
        let arity = args.len() as Reg;
        match callee {
            Callee::Procedure(procedure) if rest.is_empty() => {
                self.emit(Instruction::Call { procedure, arity, moves });
                None
            }
            Callee::Procedure(procedure) => {
                let kept = self.registers.live(&vars_of(rest));
                Some(self.save(&kept, |live| Instruction::CallAndResume { procedure, arity, moves, live }))
            }
            Callee::Routine(run, operand) => {
                let label = self.frame_for(rest);
                self.move_registers(moves);
                self.emit(Instruction::Routine { run, operand });
                label
            }
        }
    }

    fn move_registers(&mut self, moves: List) {
        if moves != Code::EMPTY {
            self.emit(Instruction::Move(moves));
        }
    }

    fn conditional(&mut self, cases: &[Vec<Check>], then: &[Step], otherwise: &[Step]) {
        let (before, mut successes) = (self.registers.clone(), Vec::new());
        let mut exits = Vec::new();
        for (at, case) in cases.iter().enumerate() {
            if at > 0 {
                successes.push(self.emit(Instruction::Jump(FAIL)));
                self.arrive(self.label(std::mem::take(&mut exits), before.clone()));
            }
            case.iter().for_each(|check| self.check(check, &mut exits));
        }
        // What a check has put in registers is there only on some paths, and it has bound nothing.
        let failure = self.label(exits, before.clone());
        self.arrive(self.label(successes, before));
        self.sequence(then);
        self.arrive(failure);
        self.sequence(otherwise);
    }

    fn disjunction(&mut self, branches: Vec<Vec<Step>>) {
        let mut later = vec![VarSet::default()];
        branches
            .iter()
            .skip(1)
            .rev()
            .for_each(|branch| later.push(vars_of(branch).or(&later[later.len() - 1])));
        for (at, (branch, later)) in branches.iter().zip(later.iter().rev()).enumerate() {
            if at + 1 == branches.len() {
                return self.sequence(branch);
            }
            let next =
                self.save(&self.registers.live(later), |live| Instruction::Branch { otherwise: FAIL, live });
            self.sequence(branch);
            self.arrive(next);
            self.emit(Instruction::Trust { clause: self.m.code.here() + 1 });
        }
        self.emit(Instruction::Fail);
    }

    fn catch(&mut self, catcher: Var, goal: &[Step], recovery: &[Step]) {
        let kept = self.registers.live(&vars_of(recovery).filter(|var| var != catcher));
        let handler = self.frame(&[&[catcher], &kept[..]].concat());
        self.emit(Instruction::Routine { run: exception::enter_catch, operand: self.m.code.here() + 1 });
        self.sequence(goal);
        self.arrive(handler);
        self.sequence(recovery);
    }

    /// Each side gets a frame to start from, which `fork` takes off the continuation.
    fn fork(&mut self, channels: &[Term], sides: &[Vec<Step>; 2]) {
        let [left, right] = sides.each_ref().map(vars_of);
        self.create(&left.and(&right));
        let moves = self.arguments(channels);
        let starts = [left, right].map(|vars| self.frame(&self.registers.live(&vars)));
        self.move_registers(moves);
        self.emit(Instruction::Routine { run: coroutine::fork, operand: channels.len() as u32 });
        for (start, side) in starts.into_iter().zip(sides) {
            self.arrive(start);
            self.sequence(side);
        }
    }
}
