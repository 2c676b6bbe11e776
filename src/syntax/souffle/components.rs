//! Instantiating components.
//!
//! Nothing is copied or renamed. Each item of an instance is paired with a [`Scope`], which knows the
//! instance's name and its type arguments, and names are resolved through that.

use std::rc::Rc;

use hashbrown::HashSet;

use super::declared_twice;
use super::{Component, ComponentType, Item, Name, mistake};
use crate::report::{Diagnostic, closest, plural};

const MAX_NESTING: usize = 100;
/// Components that each instantiate the next twice would otherwise fill the memory.
const MOST_INSTANCES: usize = 100_000;

#[derive(Clone, Default)]
pub struct Scope<'a> {
    /// Such as `outer.inner.`, or empty.
    prefix: String,
    /// Each parameter with its argument; later ones hide earlier ones.
    bindings: Vec<(&'a str, &'a str)>,
    /// The relations whose rules here are replaced by those of a component that inherits them.
    overridden: Vec<&'a str>,
}

pub struct Scoped<'a> {
    pub item: &'a Item,
    pub scope: Rc<Scope<'a>>,
}

impl<'a> Scope<'a> {
    /// The full name of something that is declared here.
    pub fn qualified(&self, name: &str) -> String {
        [&self.prefix, name].concat()
    }

    /// The full names that a name may stand for, innermost first.
    pub fn candidates<'s>(&'s self, name: &'s str) -> impl Iterator<Item = String> + 's {
        let ends = self.prefix.rmatch_indices('.').map(|(dot, _)| dot + 1).chain([0]);
        ends.map(move |end| [&self.prefix[..end], name].concat())
    }

    /// The argument, if the name is a parameter.
    pub fn bound(&self, name: &'a str) -> &'a str {
        self.bindings.iter().rfind(|(parameter, _)| *parameter == name).map_or(name, |(_, argument)| argument)
    }

    pub fn overrides(&self, relation: &str) -> bool {
        self.overridden.contains(&relation)
    }
}

/// The components that can be named at some place.
struct Visible<'a> {
    items: &'a [Item],
    /// What each base component can name.
    inherited: Vec<Rc<Visible<'a>>>,
    outer: Option<Rc<Visible<'a>>>,
}

impl<'a> Visible<'a> {
    fn own(&self) -> impl Iterator<Item = &'a Component> + use<'a> {
        self.items.iter().filter_map(|item| if let Item::Component(it) = item { Some(it) } else { None })
    }

    /// A component that is declared here or in a base, and the place of its declaration.
    fn member(self: &Rc<Self>, name: &str) -> Option<(&'a Component, Rc<Self>)> {
        let own = self.own().find(|it| it.signature.name.text == name).map(|it| (it, self.clone()));
        own.or_else(|| self.inherited.iter().find_map(|base| base.member(name)))
    }

    fn outwards(self: &Rc<Self>) -> impl Iterator<Item = Rc<Self>> + use<'a> {
        std::iter::successors(Some(self.clone()), |visible| visible.outer.clone())
    }
}

#[derive(Default)]
struct Instances<'a> {
    flat: Vec<Scoped<'a>>,
    names: HashSet<String>,
    /// Which components each instance has taken in, so that a base that is inherited twice counts once.
    included: HashSet<(String, *const Component, Vec<&'a str>)>,
    /// Where each of the instantiations under way was asked for.
    callers: Vec<Rc<Visible<'a>>>,
}

/// Every item of the program and of its instances, other than components and their instantiations.
pub fn instantiate(items: &[Item]) -> Result<Vec<Scoped<'_>>, Diagnostic> {
    let mut instances = Instances::default();
    instances.add(&Rc::new(Visible { items, inherited: Vec::new(), outer: None }), Scope::default())?;
    Ok(instances.flat)
}

impl<'a> Instances<'a> {
    fn add(&mut self, visible: &Rc<Visible<'a>>, scope: Scope<'a>) -> Result<(), Diagnostic> {
        let (scope, mut declared) = (Rc::new(scope), HashSet::new());
        for item in visible.items {
            match item {
                Item::Component(Component { signature: ComponentType { name, .. }, .. }) => {
                    if !declared.insert(&name.text) {
                        return Err(declared_twice("component", name));
                    }
                }
                Item::Init(name, component) => {
                    let prefix = scope.qualified(&name.text) + ".";
                    if !self.names.insert(prefix.clone()) {
                        return Err(declared_twice("instance", name));
                    }
                    let inner = Scope { prefix, bindings: scope.bindings.clone(), overridden: Vec::new() };
                    self.include(component, visible, inner)?;
                }
                Item::Override(name) => check_override(name, visible)?,
                _ => self.flat.push(Scoped { item, scope: scope.clone() }),
            }
        }
        Ok(())
    }

    /// Adds what a component and its bases hold to the instance of `scope`.
    fn include(
        &mut self,
        wanted: &'a ComponentType,
        from: &Rc<Visible<'a>>,
        mut scope: Scope<'a>,
    ) -> Result<Rc<Visible<'a>>, Diagnostic> {
        let (span, name) = (&wanted.name.span, scope.bound(&wanted.name.text));
        if self.callers.len() == MAX_NESTING || self.included.len() > MOST_INSTANCES {
            let message =
                format!("instantiating {name} never ends, or takes more than {MOST_INSTANCES} instances");
            return Err(mistake(
                span,
                message,
                "a component cannot inherit from itself or instantiate itself",
            ));
        }
        self.callers.push(from.clone());
        let (component, home) = self.find(name, &wanted.name)?;
        let parameters = &component.signature.arguments;
        if parameters.len() != wanted.arguments.len() {
            let message = format!("{name} takes {}", plural(parameters.len(), "type argument"));
            return Err(mistake(
                span,
                message,
                format!("it is declared at {}", component.signature.name.span),
            ));
        }
        let arguments: Vec<&str> =
            wanted.arguments.iter().map(|argument| scope.bound(&argument.text)).collect();
        scope.bindings.extend(parameters.iter().map(|parameter| &*parameter.text).zip(arguments.clone()));

        let mut for_bases = scope.clone();
        let overrides =
            |item: &'a Item| if let Item::Override(name) = item { Some(&*name.text) } else { None };
        for_bases.overridden.extend(component.items.iter().filter_map(overrides));
        let bases = component.bases.iter().map(|base| self.include(base, &home, for_bases.clone()));
        let inherited = bases.collect::<Result<_, _>>()?;
        let visible = Rc::new(Visible { items: &component.items, inherited, outer: Some(home) });
        if self.included.insert((scope.prefix.clone(), component, arguments)) {
            self.add(&visible, scope)?;
        }
        self.callers.pop();
        Ok(visible)
    }

    /// Looks outwards from the use, and then from each caller, since an argument is written there.
    fn find(&self, name: &str, written: &Name) -> Result<(&'a Component, Rc<Visible<'a>>), Diagnostic> {
        let places = || self.callers.iter().rev().flat_map(Visible::outwards);
        places().find_map(|visible| visible.member(name)).ok_or_else(|| {
            let known = places().flat_map(|visible| visible.own()).map(|it| &*it.signature.name.text);
            let remedy = closest(name, known)
                .map_or("declare it with .comp".to_owned(), |it| format!("did you mean {it}?"));
            mistake(&written.span, format!("unknown component {name}"), remedy)
        })
    }
}

fn check_override(name: &Name, visible: &Visible) -> Result<(), Diagnostic> {
    fn is_overridable(name: &str, base: &Visible) -> bool {
        let allows = |item: &Item| matches!(item, Item::Relation(it) if it.qualifier("overridable").is_some() && it.names.iter().any(|it| it.text == name));
        base.items.iter().any(allows) || base.inherited.iter().any(|base| is_overridable(name, base))
    }
    if visible.inherited.iter().any(|base| is_overridable(&name.text, base)) {
        return Ok(());
    }
    let message = format!("no base component lets {} be overridden", name.text);
    Err(mistake(&name.span, message, "add `overridable` to its declaration in the base component"))
}
