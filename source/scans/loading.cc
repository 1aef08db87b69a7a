#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/scans/loading.h>
#include <interflux/internal/scans/walls.h>

#include <numeric>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// Call `work(index, voxel)` for the voxels that conduct at a @p face that
    /// is not periodic.
    template <typename Work>
    void for_conductors_at(const Network     &network,
                           const unsigned int face,
                           const Work        &work)
    {
      if (!network.slab.grid.periodic[face / 2])
        network.slab.for_face(
          face, [&](const Index i, const std::array<Index, 3> &voxel) {
            if (network.conducts(i))
              work(i, voxel);
          });
    }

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

    /// Enter the sources, the reactions and the walls of a @p row.
    void impose_in_row(const Row           &row,
                       const Loads         &loads,
                       const Linearization *tangents,
                       Network             &network,
                       NetworkProblem      &problem)
    {
      const ImageGrid    &grid   = network.slab.grid;
      const double        volume = grid.voxel_volume() / network.unit;
      std::vector<double> grounds(grid.extent[0]);
      for (Index x = 0; x < grid.extent[0]; ++x)
        if (const Index i = row.start + x; network.conducts(i))
          {
            const Site site = {grid.center({x, row.y, row.z}),
                               i,
                               network.microstructure.material(i)};
            grounds[x] = volume * network.laws[site.material].reaction(site);
            if (!problem.load.empty())
              problem.load[i] = volume * loads.sources[site.material](site);
            if (tangents == nullptr)
              continue;
            grounds[x] += tangents->slopes[i];
            problem.ambient[i] = tangents->slopes[i] * tangents->about[i];
            problem.load[i] -= tangents->fluxes[i];
          }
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

  NetworkProblem apply_loads(const Loads               &loads,
                             const Linearization *const tangents,
                             Network                   &network)
  {
    const Slab    &slab = network.slab;
    NetworkProblem problem;
    problem.u = LargeArray<double>(slab.size());
    if (loads.has_load() || tangents != nullptr)
      problem.load = LargeArray<double>(slab.size());
    if (loads.has_ambient() || tangents != nullptr)
      problem.ambient = LargeArray<double>(slab.size());
    collectively(slab.communicator, [&] {
      if (!problem.load.empty() || !network.ground.empty())
        slab.for_rows([&](const Row &row) {
          impose_in_row(row, loads, tangents, network, problem);
        });
      for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
        impose_on_face(face, loads.conditions[face], network, problem);
    });
    return problem;
  }

  Outflows measure_outflows(const Loads              &loads,
                            const Network            &network,
                            const NetworkProblem     &problem,
                            const LargeArray<double> &u,
                            const double              offset,
                            const double              scale)
  {
    const Slab       &slab = network.slab;
    const std::size_t n    = loads.conditions.size();
    // The net fluxes are followed by the gross ones, and by the balance.
    const auto add =
      [&](const unsigned int boundary, const double flux, double *sums) {
        sums[boundary] += flux;
        sums[n + boundary] += std::abs(flux);
      };
    const auto add_faces = [&](double *sums) {
      for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
        for_conductors_at(network, face, [&](const Index i, const auto &voxel) {
          const Condition &condition = loads.conditions[face];
          const double     linked =
            network.boundary_link(i, face) * (u[i] - u[i + slab.outward(face)]);
          sums[2 * n] -= linked;
          add(face,
              condition.law ?
                law_point_on_face(condition.law, network, voxel, face)
                  .tangent(u[i] + offset, scale)
                  .flux :
              condition.kind != Condition::flux ?
                linked :
                slab.grid.face_area(face / 2) / network.unit *
                  condition.data(
                    site_on_face(network.microstructure, voxel, face)),
              sums);
        });
    };
    std::vector<double> sums =
      slab.sum_rows(2 * n + 1, [&](const Row &row, double *own) {
        if (row.number == 0)
          add_faces(own);
        const Index end = row.start + slab.grid.extent[0];
        if (!problem.load.empty())
          own[2 * n] +=
            std::accumulate(&problem.load[row.start], &problem.load[end], 0.);
        for (Index i = row.start; i < end && !network.ground.empty(); ++i)
          own[2 * n] -=
            network.ground[i] *
            (u[i] - (problem.ambient.empty() ? 0 : problem.ambient[i]));
        for_walls(network,
                  row,
                  loads,
                  Walls::all,
                  [&](const Wall &wall, const unsigned int boundary) {
                    WallTerm term(network,
                                  wall,
                                  loads.conditions[boundary],
                                  u[wall.voxel] + offset,
                                  scale);
                    term.ambient -= offset;
                    add(boundary, term.flux(u[wall.voxel]), own);
                  });
      });
    for (double &sum : sums)
      sum *= network.unit;
    return {
      {sums.data(), &sums[n]}, {&sums[n], &sums[2 * n]}, std::abs(sums[2 * n])};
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
