//! Variables that lie one after another, so that the address of the first can name a mailbox.
//!
//! Apart, each variable is optimised and collected on its own, and a zeroed one takes no room in the image. So they are
//! put together only where the program takes an address with which it could tell.

use std::collections::VecDeque;
use std::rc::Rc;

use propfan_ir::{Field, Global, GlobalId};
use rustc_hash::FxHashSet;

use super::type_names::SIZE_LIMIT;
use super::{Checked, Checker, fail};
use crate::code::Code;
use crate::symbols::{Pending, Place, Site, Symbol};
use crate::syntax::ast::{Declarator, Name, Storage, TypeKind};
use crate::types::Type;

/// The file's variables of one kind of storage, in one global.
pub struct Neighbourhood {
    storage: Storage,
    global: GlobalId,
    /// Those that have no place yet, in the order of their declarations.
    waiting: VecDeque<Name>,
}

fn is_simple(variable: &Declarator) -> bool {
    let kind = variable.ty.as_ref().map(|ty| &ty.kind);
    variable.bounds.is_none() && !matches!(kind, Some(TypeKind::Array(..) | TypeKind::File { .. }))
}

impl Checker<'_> {
    pub(super) fn plan_neighbours(&mut self, addressed: &FxHashSet<Rc<str>>) {
        let class = self.file_class.clone();
        for (storage, kind) in [(Storage::Default, "variables"), (Storage::Shared, "shared")] {
            let (mut waiting, mut can_tell) = (VecDeque::new(), false);
            for (name, symbol) in class.members() {
                if let Symbol::Pending(pending) = &symbol
                    && let Pending::Variable(declared, variable) = &**pending
                    && *declared == storage
                {
                    can_tell |= addressed.contains(&name.key)
                        && (is_simple(variable) || self.dialect.conventions.aggregates_have_neighbours);
                    waiting.push_back(name);
                }
            }
            // The variables of an instance lie together anyway.
            let are_globals = class.is_static || storage == Storage::Shared;
            if can_tell && are_globals && waiting.len() > 1 && !self.unit.is_runtime {
                let global = self.host.module().globals.push(Global::zeroed(format!("{}.{kind}", class.name), 0));
                self.neighbourhoods.push(Neighbourhood { storage, global, waiting });
            }
        }
    }

    /// The global and the offset of a variable that is declared outside routines, if it has neighbours.
    pub(super) fn place_among_neighbours(
        &mut self,
        storage: Storage,
        name: &Name,
        ty: &Type,
    ) -> Checked<Option<(GlobalId, u32)>> {
        let class = self.file_class.clone();
        let found = self.neighbourhoods.iter().position(|it| it.storage == storage);
        let Some(index) = found.filter(|_| Rc::ptr_eq(&class, &self.scope.class)) else { return Ok(None) };
        // A declaration may have needed this one before its turn.
        while let Some(earlier) = self.neighbourhoods[index].waiting.pop_front_if(|it| it.span.start < name.span.start)
        {
            if matches!(class.get(&earlier.key), Some((_, Symbol::Pending(_)))) {
                let outcome = self.member(&class, &earlier);
                self.attempt(outcome);
            }
        }
        let global = self.neighbourhoods[index].global;
        let data = &mut self.host.module().globals[global];
        let offset = data.size.next_multiple_of(ty.alignment());
        if offset + ty.size() > SIZE_LIMIT {
            return fail(name.span, "these variables are far too large for a Propeller's memory");
        }
        data.size = offset + ty.size();
        data.fields.push(Field { name: name.to_string(), offset, size: ty.size() });
        self.note_contents(global, ty);
        Ok(Some((global, offset)))
    }

    /// The address of a variable, for `@`: it reaches the variables around it.
    pub(super) fn address_among_neighbours(&mut self, place: &Place) -> Option<Code> {
        if self.unit.is_runtime || (place.ty.is_aggregate() && !self.dialect.conventions.aggregates_have_neighbours) {
            return None;
        }
        match &place.site {
            Site::Field { object, offset, bits: None } => Some(object.clone().plus(*offset as i32)),
            Site::Local(local) | Site::Memory(Code::AddressOf(local)) => {
                let owner = self.nest.locals[local.0].owner;
                self.nest.bodies[owner].are_neighbours = true;
                None
            }
            _ => None,
        }
    }
}
