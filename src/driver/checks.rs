//! The analyses of a linked program that need what only the driver knows: whose method each function is.

use propfan_frontend::{Host, Object, Reported};
use propfan_ir::analysis::declared_stacks;
use propfan_ir::{CheckSite, CheckSupport, Field, FuncId, lower_checks};
use rustc_hash::FxHashMap;

use super::{Objects, Origin, Session};
use crate::Checks;

struct Owners<'a>(FxHashMap<FuncId, (&'a Object, &'a Origin)>);

impl<'a> Owners<'a> {
    fn new(objects: &'a Objects) -> Self {
        let objects = objects.iter().filter_map(|((origin, _), object)| Some((&**object.as_ref().ok()?, origin)));
        Self(
            objects.flat_map(|owner| owner.0.methods.iter().map(move |(_, method)| (method.function, owner))).collect(),
        )
    }

    fn fields(&self, id: FuncId) -> &'a [Field] {
        self.0.get(&id).map_or(&[], |owner| &owner.0.fields)
    }

    fn is_runtime(&self, id: FuncId) -> bool {
        matches!(self.0.get(&id), Some((_, Origin::Runtime(_))))
    }
}

impl Session<'_> {
    /// Finds the arrays that serve as stacks, and lowers the checks if the program is built with them.
    pub fn prepare_checks(&mut self) -> Result<Checks, Reported> {
        let owners = Owners::new(&self.objects);
        self.module.declared_stacks = declared_stacks(&self.module, &|id| owners.fields(id));
        let allocations = self.number_allocations();
        if !self.settings.options.checks {
            return Ok(Checks::default().with_allocations(allocations));
        }
        let (note, stop) = (self.runtime("checks", "note")?, self.runtime("checks", "stop")?);
        let (chip, owners) = (self.module.chip, Owners::new(&self.objects));
        let instance_fields = &|id| owners.fields(id);
        let support = CheckSupport { note, stop, memory_end: Checks::memory_end(chip), instance_fields };
        let sites = lower_checks(&mut self.module, support).into_iter();
        let sites = sites
            .map(|site| CheckSite { position: site.position.filter(|_| !owners.is_runtime(site.function)), ..site });
        Ok(Checks::new(chip, sites.collect()).with_allocations(allocations))
    }
}
