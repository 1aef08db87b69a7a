#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/scans/loading.h>
#include <interflux/internal/scans/walls.h>

namespace Interflux::internal::Scans
{
  namespace
  {
    void impose_on_face(const unsigned int face,
                        const Condition   &condition,
                        Network           &network,
                        NetworkProblem    &problem)
    {
      const double area = network.slab.grid.face_area(face / 2) / network.unit;
      for_conductors_at(network, face, [&](const Index i, const auto &voxel) {
        const Site   site = site_on_face(network.microstructure, voxel, face);
        const double data = condition.data(site);
        double       link = 0;
        if (condition.kind != Condition::flux)
          {
            link = network.to_face(i, face);
            problem.u[i + network.slab.outward(face)] = data;
          }
        else if (data != 0)
          problem.load[i] -= area * data;
        if (condition.kind == Condition::transfer)
          {
            const double film = area * condition.coefficient(site);
            link              = link * film / (link + film);
          }
        network.set_boundary_link(i, face, link);
      });
    }

    /// Enter the sources and the reactions of a @p row in its @p grounds and in
    /// the @p problem.
    void impose_in_materials(const Row      &row,
                             const Loads    &loads,
                             const Network  &network,
                             double         *grounds,
                             NetworkProblem &problem)
    {
      const ImageGrid &grid   = network.slab.grid;
      const double     volume = grid.voxel_volume() / network.unit;
      for (Index x = 0; x < grid.extent[0]; ++x)
        if (const Index i = row.start + x; network.conducts(i))
          {
            const Site site = {grid.center({x, row.y, row.z}),
                               i,
                               network.microstructure.material(i)};
            grounds[x] = volume * network.laws[site.material].reaction(site);
            if (!problem.load.empty())
              problem.load[i] = volume * loads.sources[site.material](site);
          }
    }

    /// Likewise for the further @p terms. The ambient values are still
    /// multiplied by the grounds.
    void impose_terms(const Row         &row,
                      const LinearTerms &terms,
                      const Network     &network,
                      double            *grounds,
                      NetworkProblem    &problem)
    {
      const Index n   = network.slab.grid.extent[0];
      const auto  tie = [&](const double              factor,
                           const LargeArray<float>  &links,
                           const LargeArray<double> &values) {
        for (Index x = 0; x < n; ++x)
          grounds[x] += factor * links[row.start + x];
        for (Index i = row.start; i < row.start + n && !terms.is_change; ++i)
          problem.ambient[i] += factor * links[i] * values[i];
      };

      if (const Accumulation *step = terms.accumulation)
        tie(step->leading * network.slab.grid.voxel_volume() / network.unit,
            step->capacities,
            step->rest);
      if (terms.tangents == nullptr)
        return;

      tie(1, terms.tangents->slopes, terms.tangents->about);
      for (Index i = row.start; i < row.start + n && !terms.is_change; ++i)
        problem.load[i] -= terms.tangents->fluxes[i];
    }

    /// Enter all that acts on the voxels of a @p row, apart from the faces of
    /// the image.
    void impose_in_row(const Row         &row,
                       const Loads       &loads,
                       const LinearTerms &terms,
                       Network           &network,
                       NetworkProblem    &problem)
    {
      const ImageGrid    &grid = network.slab.grid;
      std::vector<double> grounds(grid.extent[0]);
      if (!std::all_of(loads.sources.begin(),
                       loads.sources.end(),
                       std::mem_fn(&Datum::is_zero)) ||
          network.laws.any(
            [](const Laws::Material &one) { return !one.reaction.is_zero(); }))
        impose_in_materials(row, loads, network, grounds.data(), problem);
      impose_terms(row, terms, network, grounds.data(), problem);

      for_walls(network,
                row,
                loads,
                Walls::without_laws,
                [&](const Wall &wall, const unsigned int boundary) {
                  const WallTerm term(
                    network, wall, loads.conditions[boundary]);
                  grounds[wall.voxel - row.start] += term.link;
                  if (term.ambient != 0)
                    problem.ambient[wall.voxel] += term.link * term.ambient;
                  if (term.prescribed != 0)
                    problem.load[wall.voxel] -= term.prescribed;
                });
      for (Index x = 0; x < grid.extent[0] && !network.ground.empty(); ++x)
        {
          network.ground[row.start + x] = static_cast<float>(grounds[x]);
          if (!problem.ambient.empty() && grounds[x] > 0)
            problem.ambient[row.start + x] /= grounds[x];
        }
    }
  } // namespace

  Site site_on_face(const Microstructure       &microstructure,
                    const std::array<Index, 3> &voxel,
                    const unsigned int          face)
  {
    const ImageGrid   &grid = microstructure.slab.grid;
    const unsigned int axis = face / 2;
    const Index        i    = microstructure.slab.index(voxel);
    Site site = {grid.center(voxel), i, microstructure.material(i)};
    site.point[axis] =
      grid.origin[axis] +
      static_cast<double>(face % 2 * grid.extent[axis]) * grid.spacing[axis];
    site.normal[axis] = face % 2 == 0 ? -1 : 1;
    return site;
  }

  NetworkProblem
  apply_loads(const Loads &loads, const LinearTerms &terms, Network &network)
  {
    const Slab    &slab = network.slab;
    NetworkProblem problem;
    problem.u = LargeArray<double>(slab.size());
    if (loads.has_load() || (terms.tangents != nullptr && !terms.is_change))
      problem.load = LargeArray<double>(slab.size());
    if (loads.has_ambient() ||
        ((terms.tangents != nullptr || terms.accumulation != nullptr) &&
         !terms.is_change))
      problem.ambient = LargeArray<double>(slab.size());
    collectively(slab.communicator, [&] {
      if (!problem.load.empty() || !network.ground.empty())
        slab.for_rows([&](const Row &row) {
          impose_in_row(row, loads, terms, network, problem);
        });
      for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
        impose_on_face(face, loads.conditions[face], network, problem);
    });
    return problem;
  }

  void apply_scales(Network &network, NetworkProblem &problem)
  {
    const Slab         &slab     = network.slab;
    const ContactLinks &contacts = network.contacts;
    if (!contacts.has_scales())
      return;

    for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
      network.for_boundary_links(
        face, [&](const Index i, const Index beyond, const double link) {
          network.set_boundary_link(
            i, face, static_cast<float>(link / contacts.scale_at(i)));
          problem.u[beyond] *= contacts.scale_at(i);
        });

    slab.for_rows([&](const Row &row) {
      for (Index i = row.start;
           i < row.start + slab.grid.extent[0] && !network.ground.empty();
           ++i)
        {
          network.ground[i] =
            static_cast<float>(network.ground[i] / contacts.scale_at(i));
          if (!problem.ambient.empty())
            problem.ambient[i] *= contacts.scale_at(i);
        }
    });
  }

  std::set<unsigned int> find_meeting_values(const Loads   &loads,
                                             const Network &network,
                                             const double   range)
  {
    // A skin is known only to a part of a voxel, over which smooth data change.
    constexpr double least_jump = 0.1;

    const Slab            &slab = network.slab;
    std::set<unsigned int> found;
    const auto             look_beside = [&](const unsigned int          face,
                                 const std::array<Index, 3> &voxel,
                                 const unsigned int          side) {
      const unsigned int axis = side / 2;
      const Index        i    = slab.index(voxel);
      const bool         is_at_edge =
        !slab.grid.periodic[axis] &&
        voxel[axis] == side % 2 * (slab.grid.extent[axis] - 1);
      const unsigned int other =
        is_at_edge ?
                      side :
                      first_skin + network.microstructure.material(i + slab.outward(side));
      if (loads.conditions[other].kind != Condition::value)
        return;
      Site own = site_on_face(network.microstructure, voxel, face),
           beside            = is_at_edge ?
                                             site_on_face(network.microstructure, voxel, side) :
                                             site_of(network.microstructure,
                              wall_of(network.microstructure,
                                      i,
                                      axis,
                                      side % 2 == 0 ? -1 : 1));
      beside.point[face / 2] = own.point[face / 2];
      own.point              = beside.point;
      const Datum &first     = loads.conditions[face].data,
                  &second    = loads.conditions[other].data;
      if (std::abs(first(own) - second(beside)) >
          (first.function || second.function ? least_jump * range : 0))
        found.insert({face, other});
    };
    collectively(slab.communicator, [&] {
      for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
        if (loads.conditions[face].kind == Condition::value)
          for_conductors_at(network, face, [&](Index, const auto &voxel) {
            for (unsigned int side = 0; side < 2 * slab.grid.dim; ++side)
              if (side / 2 != face / 2)
                look_beside(face, voxel, side);
          });
    });
    const std::vector<unsigned int> all = concatenate(
      std::vector<unsigned int>(found.begin(), found.end()), slab.communicator);
    return {all.begin(), all.end()};
  }
} // namespace Interflux::internal::Scans
