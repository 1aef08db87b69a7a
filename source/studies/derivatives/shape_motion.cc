#include <interflux/internal/base/threads.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/studies/derivatives/shape_motion.h>

namespace Interflux::internal
{
  namespace
  {
    /// The level sets below and above a constant's value, and which move.
    template <int dim>
    struct Change
    {
      std::array<std::vector<SmoothLevelSet<dim>>, 2> level_sets;
      double                                          step;
      std::vector<bool>                               moves;
      bool                                            is_smooth = true;
    };

    template <int dim>
    Change<dim> change_of(const ShapeSurvey<dim>     &shapes,
                          const ChangedConstant<dim> &constant)
    {
      Change<dim> change{
        {}, constant.step, std::vector<bool>(shapes.level_sets.size())};
      // For each level set, its largest first and second differences as
      // distances, and their round-off.
      std::vector<double> largest(3 * shapes.level_sets.size());
      collectively(shapes.grid.communicator, [&] {
        for (const unsigned int which : {0U, 1U})
          {
            const PlacedProblem<dim> &nearby = constant.nearby[which];
            change.level_sets[which]         = level_sets_of(
              Geometry<dim>(
                nearby.problem, Materials<dim>(nearby.problem), true),
              nearby.walls);
            change.is_smooth =
              change.is_smooth &&
              change.level_sets[which].size() == shapes.level_sets.size();
          }
        const auto compare = [&](const std::size_t k, const auto &piece) {
          const Point<dim> &point = piece.points[piece.points.size() / 2].point;
          if (!change.is_smooth || shapes.level_sets[k].solid != nullptr)
            return;
          const double below = change.level_sets[0][k].value(point),
                       above = change.level_sets[1][k].value(point),
                       here  = shapes.level_sets[k].value(point);
          if (below == here && above == here)
            return;
          const double slope = bearing(shapes.level_sets[k],
                                       point,
                                       shapes.grid.shape(piece.cell).size())
                                 .slope;
          if (!(slope > 0))
            return;
          largest[3 * k] =
            std::max(largest[3 * k], std::abs(above - below) / slope);
          largest[3 * k + 1] = std::max(
            largest[3 * k + 1], std::abs(above + below - 2 * here) / slope);
          largest[3 * k + 2] =
            std::max(largest[3 * k + 2], 1e-14 * shapes.grid.reach(piece.cell));
        };
        for (const auto &piece : shapes.pieces)
          for (std::size_t k = 0;
               k < shapes.level_sets.size() && !piece.points.empty();
               ++k)
            if (shapes.is_border[k] || std::count(piece.level_sets.begin(),
                                                  piece.level_sets.end(),
                                                  k) > 0)
              compare(k, piece);
      });
      Utilities::MPI::max(largest, shapes.grid.communicator, largest);

      // A face that turns about a point of its own hardly moves there, so its
      // bend counts against the fastest level set too.
      constexpr double largest_bend = 0.1, share_of_fastest = 0.01;
      double           fastest = 0;
      for (std::size_t k = 0; k < shapes.level_sets.size(); ++k)
        fastest = std::max(fastest, largest[3 * k]);
      for (std::size_t k = 0; k < shapes.level_sets.size(); ++k)
        {
          change.moves[k] = largest[3 * k] > largest[3 * k + 2];
          change.is_smooth =
            change.is_smooth &&
            largest[3 * k + 1] <=
              largest_bend *
                  std::max(largest[3 * k], share_of_fastest * fastest) +
                largest[3 * k + 2];
        }
      if (!change.is_smooth)
        {
          change.moves.assign(shapes.level_sets.size(), false);
          change.level_sets = {{shapes.level_sets, shapes.level_sets}};
        }
      return change;
    }

    /// The velocity of the level set @p k along its normal.
    template <int dim>
    double speed(const Change<dim>  &change,
                 const unsigned int  k,
                 const Point<dim>   &point,
                 const Bearing<dim> &seen)
    {
      if (!change.moves[k])
        return 0;
      const double result = (change.level_sets[0][k].value(point) -
                             change.level_sets[1][k].value(point)) /
                            (2 * change.step * seen.slope);
      return std::isfinite(result) ? result : 0;
    }

    /// Set the @p velocities of the grid at a point, one for each of the @p
    /// changes.
    template <int dim>
    void extend_velocities(const ShapeSurvey<dim>         &shapes,
                           const std::vector<Change<dim>> &changes,
                           const std::vector<bool>        &is_body_moving,
                           const Point<dim>               &point,
                           std::vector<Tensor<1, dim>>    &velocities)
    {
      velocities.assign(changes.size(), {});
      thread_local std::vector<Tensor<1, dim>> own;
      double                                   total_weight = 0;
      // Bodies at rest only hold back those that move.
      for (const bool of_moving : {true, false})
        for (std::size_t b = 0; b < shapes.bodies.size(); ++b)
          {
            if (is_body_moving[b] != of_moving ||
                (!of_moving && total_weight == 0))
              continue;

            // Recursive least squares, from a velocity of zero that counts like
            // a level set at the body's reach. Lengths are in units of that
            // reach.
            const double   reach = shapes.bodies[b].reach;
            Tensor<2, dim> covariance(unit_symmetric_tensor<dim>());
            double         weight = 0;
            own.assign(of_moving ? changes.size() : 0, {});
            for (const unsigned int k : shapes.bodies[b].level_sets)
              {
                double square =
                  shapes.box_distance_square(k, point) / (reach * reach);
                const Bearing<dim> seen =
                  square < 1 ? bearing(shapes.level_sets[k],
                                       point,
                                       reach / shapes.least_cells) :
                               Bearing<dim>();
                square += Utilities::fixed_power<2>(seen.distance / reach);
                if (!(square < 1))
                  continue;
                constexpr double least_square = 1e-14;
                const double     variance     = (square + least_square) /
                                        Utilities::fixed_power<2>(1 - square);
                weight += 1 / variance;

                const Tensor<1, dim> spread = covariance * seen.normal,
                                     gain   = spread /
                                            (spread * seen.normal + variance);
                covariance -= outer_product(gain, spread);
                for (std::size_t c = 0; c < own.size(); ++c)
                  own[c] +=
                    ((shapes.can_slip[k] ? 0 :
                                           speed(changes[c], k, point, seen)) -
                     own[c] * seen.normal) *
                    gain;
              }
            total_weight += weight;
            for (std::size_t c = 0; c < own.size(); ++c)
              velocities[c] += weight * own[c];
          }
      for (Tensor<1, dim> &velocity : velocities)
        velocity /= total_weight > 0 ? total_weight : 1;
    }

    /// Collective. See ShapeMotion::mismatch.
    template <int dim>
    double mismatch_of(const ShapeSurvey<dim> &shapes,
                       const Change<dim>      &change,
                       const Deformation<dim> &deformation)
    {
      // Each piece counts alike, since cells are small where u needs them.
      std::vector<double> sums(2); // Of the errors and of the speeds.
      collectively(shapes.grid.communicator, [&] {
        for (const auto &piece : shapes.pieces)
          {
            // A piece that slips follows its first level set, and so should the
            // others.
            const bool slips = shapes.is_slippery(piece);
            if (slips && piece.level_sets.size() == 1)
              continue;
            const CellShape<dim> &shape = shapes.grid.shape(piece.cell);
            const typename Deformation<dim>::InCell velocity(deformation,
                                                             piece.cell);
            const double share = 1. / static_cast<double>(piece.points.size());
            for (const SurfacePoint<dim> &q : piece.points)
              {
                const Tensor<1, dim> found =
                  slips ? slip_at(shapes,
                                  change,
                                  &piece - shapes.pieces.data(),
                                  q,
                                  Tensor<1, dim>())[0] :
                          velocity.at(q.unit, shape.map(q.unit)).velocity;
                double error = piece.level_sets.empty() ?
                                 std::abs(found * q.normal) :
                                 0,
                       size  = found.norm();
                for (const unsigned int k : piece.level_sets)
                  {
                    const Bearing<dim> seen =
                      change.moves[k] ?
                        bearing(shapes.level_sets[k], q.point, shape.size()) :
                        Bearing<dim>{0, q.normal, 1};
                    const double wanted = speed(change, k, q.point, seen);
                    error =
                      std::max(error, std::abs(found * seen.normal - wanted));
                    size = std::max(size, std::abs(wanted));
                  }
                sums[0] += share * error;
                sums[1] += share * size;
              }
          }
      });
      Utilities::MPI::sum(sums, shapes.grid.communicator, sums);
      return !change.is_smooth ? HUGE_VAL : sums[1] > 0 ? sums[0] / sums[1] : 0;
    }

    /// Collective: the same for the moving borders, where they cross the
    /// pieces.
    template <int dim>
    double mismatch_of_borders(const ShapeSurvey<dim> &shapes,
                               const Change<dim>      &change,
                               const Deformation<dim> &deformation)
    {
      std::vector<double> sums(2);
      const auto          add = [&](const unsigned int k,
                           const unsigned int cell,
                           Point<dim>         foot) {
        const CellShape<dim> &shape = shapes.grid.shape(cell);
        Bearing<dim>          seen;
        for (unsigned int step = 0; step < 4; ++step)
          {
            seen = bearing(shapes.level_sets[k], foot, shape.size());
            if (!(std::abs(seen.distance) < shape.size() / (1U << 2 * step)))
              return;
            foot -= seen.distance * seen.normal;
          }
        const std::optional<Point<dim>> unit = shape.unit_point(foot);
        if (!unit || unit->distance(clamped(*unit)) > 1e-6)
          return;
        const double wanted = speed(change, k, foot, seen);
        sums[0] += std::abs(typename Deformation<dim>::InCell(deformation, cell)
                                .at(*unit, shape.map(*unit))
                                .velocity *
                              seen.normal -
                            wanted);
        sums[1] += std::abs(wanted);
      };
      collectively(shapes.grid.communicator, [&] {
        for (unsigned int k = 0; k < shapes.level_sets.size(); ++k)
          if (shapes.is_border[k] && change.moves[k])
            for (const auto &piece : shapes.pieces)
              if (!piece.points.empty() && !shapes.grid.is_far(piece.cell))
                add(k, piece.cell, piece.points[0].point);
      });
      Utilities::MPI::sum(sums, shapes.grid.communicator, sums);
      return sums[1] > 0 ? sums[0] / sums[1] : 0;
    }

    /// See Deformation::slip_at.
    template <int dim>
    std::array<Tensor<1, dim>, 2> slip_at(const ShapeSurvey<dim>  &shapes,
                                          const Change<dim>       &change,
                                          const unsigned int       facet,
                                          const SurfacePoint<dim> &q,
                                          const Tensor<1, dim>    &velocity)
    {
      const unsigned int k = shapes.pieces[facet].level_sets[0];
      const double size = shapes.grid.shape(shapes.pieces[facet].cell).size();
      const auto   seen = [&](const unsigned int    which,
                            const Tensor<1, dim> &rate) {
        return bearing(change.level_sets[which][k],
                       q.point +
                         (which == 0 ? -change.step : change.step) * rate,
                       size);
      };
      const Bearing<dim>   below = seen(0, velocity), above = seen(1, velocity);
      const double         sign = below.normal * q.normal < 0 ? -1 : 1;
      const Tensor<1, dim> slip =
        sign * (below.distance - above.distance) / (2 * change.step) * q.normal;
      // The normal is read where the point arrives.
      return {
        {slip,
         sign *
           (seen(1, velocity + slip).normal - seen(0, velocity + slip).normal) /
           (2 * change.step)}};
    }

  } // namespace

  template <int dim>
  std::vector<ShapeMotion<dim>>
  follow_shapes(const FunctionSpace<dim>                &space,
                const ShapeSurvey<dim>                  &shapes,
                const std::vector<ChangedConstant<dim>> &constants)
  {
    std::vector<Change<dim>> changes;
    std::vector<bool>        is_body_moving(shapes.bodies.size());
    for (const ChangedConstant<dim> &constant : constants)
      {
        changes.push_back(change_of(shapes, constant));
        for (std::size_t b = 0; b < shapes.bodies.size(); ++b)
          for (const unsigned int k : shapes.bodies[b].level_sets)
            is_body_moving[b] = is_body_moving[b] || (changes.back().moves[k] &&
                                                      !shapes.can_slip[k]);
      }

    const auto             &partitioner = space.nodes.partitioner;
    std::vector<Point<dim>> points(partitioner->locally_owned_size());
    for (unsigned int c = 0; c < shapes.grid.n_owned_cells(); ++c)
      for (unsigned int i = 0; i < space.basis.size; ++i)
        if (const unsigned int node = space.nodes.of_cell(c)[i];
            node < points.size())
          points[node] = shapes.grid.shape(c).point(space.basis.nodes.point(i));

    std::vector<std::array<DistributedVector, dim>> values(changes.size());
    for (auto &components : values)
      for (DistributedVector &component : components)
        component.reinit(partitioner);
    collectively(shapes.grid.communicator, [&] {
      for_ranges(
        points.size(),
        512,
        [&](const std::size_t begin, const std::size_t end) {
          std::vector<Tensor<1, dim>> velocities;
          for (std::size_t node = begin; node < end; ++node)
            {
              extend_velocities(
                shapes, changes, is_body_moving, points[node], velocities);
              for (std::size_t c = 0; c < changes.size(); ++c)
                for (unsigned int d = 0; d < dim; ++d)
                  values[c][d].local_element(node) = velocities[c][d];
            }
        });
    });

    std::vector<ShapeMotion<dim>> all;
    for (std::size_t c = 0; c < changes.size(); ++c)
      {
        Deformation<dim> deformation(space, std::move(values[c]));
        const double     error =
          std::max(mismatch_of(shapes, changes[c], deformation),
                   mismatch_of_borders(shapes, changes[c], deformation));
        for (std::size_t k = 0; k < shapes.grid.facets().size(); ++k)
          deformation.slips[k] =
            shapes.is_slippery(shapes.pieces[k]) &&
            (changes[c].moves[shapes.pieces[k].level_sets[0]] ||
             deformation.moves(shapes.pieces[k].cell));
        deformation.slip_at = [&shapes,
                               change = changes[c]](const auto &...arguments) {
          return slip_at(shapes, change, arguments...);
        };
        all.push_back({std::move(deformation), error});
      }
    return all;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::vector<ShapeMotion<dim>> follow_shapes(                        \
    const FunctionSpace<dim> &,                                                \
    const ShapeSurvey<dim> &,                                                  \
    const std::vector<ChangedConstant<dim>> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
