//! Dependency graphs, given as each node's list of the nodes it needs. Linear time, no recursion.

/// Each node's longest chain of links, or `None` if it leads into a cycle.
pub fn depths(needs: &[Vec<usize>]) -> Vec<Option<usize>> {
    let mut users = vec![Vec::new(); needs.len()];
    for (node, needed) in needs.iter().enumerate() {
        for &target in needed {
            users[target].push(node);
        }
    }
    let mut waiting: Vec<usize> = needs.iter().map(Vec::len).collect();
    let mut ready: Vec<usize> = (0..needs.len()).filter(|&node| waiting[node] == 0).collect();
    let mut depths = vec![None; needs.len()];
    while let Some(node) = ready.pop() {
        let deepest = needs[node].iter().filter_map(|&target| depths[target]).max();
        depths[node] = Some(deepest.map_or(0, |depth: usize| depth + 1));
        for &user in &users[node] {
            waiting[user] -= 1;
            if waiting[user] == 0 {
                ready.push(user);
            }
        }
    }
    depths
}

/// Cycles that share no node, each in the order of its links. At least one, if there is any.
pub fn cycles(needs: &[Vec<usize>], depths: &[Option<usize>]) -> Vec<Vec<usize>> {
    let mut visited = vec![false; needs.len()];
    let mut cycles = Vec::new();
    for start in (0..needs.len()).filter(|&node| depths[node].is_none()) {
        let mut walk = Vec::new();
        let mut next = Some(start);
        while let Some(node) = next.filter(|&node| !visited[node]) {
            visited[node] = true;
            walk.push(node);
            next = needs[node].iter().copied().find(|&target| depths[target].is_none());
        }
        if let Some(entry) = walk.iter().position(|&node| Some(node) == next) {
            cycles.push(walk.split_off(entry));
        }
    }
    cycles
}
