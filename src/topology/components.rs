//! Connected components, by union-find.

#[derive(Debug, Default)]
pub(super) struct Components {
    parents: Vec<usize>,
}

impl Components {
    pub fn reset(&mut self, vertices: usize) {
        self.parents.clear();
        self.parents.extend(0..vertices);
    }

    /// Joins the components of two vertices, and says whether they were different ones.
    pub fn join(&mut self, u: usize, v: usize) -> bool {
        let (u, v) = (self.root(u), self.root(v));
        self.parents[u.max(v)] = u.min(v);
        u != v
    }

    fn root(&mut self, mut vertex: usize) -> usize {
        while self.parents[vertex] != vertex {
            self.parents[vertex] = self.parents[self.parents[vertex]];
            vertex = self.parents[vertex];
        }
        vertex
    }
}
