//! The compiler.

use crate::{Error, Graph, MemoryNeeds, MemoryRequest, Options, PassId, Plan, Target};

impl Graph {
    /// Compiles the graph with the default options and estimated sizes.
    pub fn compile(&self, target: &Target) -> Result<Plan, Error> {
        self.compile_with(target, &Options::new())
    }

    /// Compiles the graph with estimated sizes.
    pub fn compile_with(&self, target: &Target, options: &Options) -> Result<Plan, Error> {
        self.compile_for_device(target, options, &mut |request| request.estimate())
    }

    /// Compiles the graph, and asks `needs` about the memory of each transient.
    pub fn compile_for_device(
        &self,
        _target: &Target,
        _options: &Options,
        _needs: &mut dyn FnMut(&MemoryRequest<'_>) -> MemoryNeeds,
    ) -> Result<Plan, Error> {
        unimplemented!()
    }

    /// Checks each resource, pass and use by itself.
    pub fn validate(&self) -> Result<(), Error> {
        self.fault.clone().map_or(Ok(()), Err)
    }

    /// Every pass, in an order in which running them one by one gives what the declarations mean.
    pub fn sequence(&self) -> Result<Vec<PassId>, Error> {
        unimplemented!()
    }
}
