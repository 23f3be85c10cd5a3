//! `PUB name = other`: a second name for a method, or for a variable that points at one.
//!
//! An alias gives way to any other declaration of its name, and to a later alias.

use propfan_frontend::{Diagnostic, NameMap, Object};

use super::Resolver;
use super::scope::Symbol;
use crate::parse::Alias;

impl Resolver<'_> {
    /// Gives the aliases that stand.
    pub(super) fn declare_aliases<'s>(&mut self, aliases: &'s [Alias]) -> Vec<&'s Alias> {
        let undeclared = aliases.iter().filter(|alias| self.scope.declared(&alias.name.text).is_none());
        let by_name: NameMap<&Alias> = undeclared.map(|alias| (&alias.name.text, alias)).collect();
        let mut standing = Vec::new();
        for (_, &alias) in by_name.iter() {
            let chain = std::iter::successors(Some(alias), |alias| by_name.get(&alias.target.text).copied());
            let mut targets = chain.take(aliases.len()).map(|alias| self.scope.declared(&alias.target.text));
            match targets.find_map(|symbol| symbol) {
                Some(symbol @ (Symbol::Method(_) | Symbol::Variable(_) | Symbol::Faulty)) => {
                    self.scope.globals.insert(&alias.name.text, (symbol, alias.name.span));
                    standing.push(alias);
                }
                // Where nothing uses it, it does no harm; a use finds the name undefined.
                _ => {
                    let (mark, target) = (self.host.report_count(), &alias.target);
                    let message = format!("there is no method `{}` to stand for", target.text);
                    self.host.report(Diagnostic::error(target.span, message));
                    self.host.set_aside(mark, None);
                }
            }
        }
        standing
    }

    pub(super) fn export_aliases(&self, aliases: &[&Alias], object: &mut Object) {
        for Alias { name, is_public, .. } in aliases {
            if let Some(method) = object.methods.get(&name.text).cloned() {
                object.methods.insert(&name.text, propfan_frontend::Method { is_public: *is_public, ..method });
            } else if let Some(Symbol::Variable(index)) = self.scope.declared(&name.text)
                && let Some(variable) = object.variables.get(&self.scope.variables[index].name).cloned()
            {
                object.variables.insert(&name.text, variable);
            }
        }
    }
}
