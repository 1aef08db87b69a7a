// The members of LinearSystem that concern cut cells and the facets between
// materials.

#include <interflux/internal/assembly/linear_system.h>
#include <interflux/internal/assembly/variation.h>

namespace Interflux::internal
{
  namespace
  {
    /// Above 1 the matrix is positive definite. At 4 the better conductor's
    /// flux is twice as noisy at high contrast, and at 40 the sides lock.
    constexpr double facet_safety = 10;

    /// Throws if @p space cannot take the @p jumps.
    void check_jumps(const Jumps &jumps, const bool has_law, const Space space)
    {
      if ((has_law || jumps.resistance != 0) && space != Space::doubled)
        throw InputError("Discretization/Space",
                         "Only the doubled space can take an interface "
                         "resistance, a flux law or a partition. Choose "
                         "doubled or automatic.");
      if (jumps.solution != 0 && space == Space::standard)
        throw InputError("Discretization/Space",
                         "The standard space is continuous and cannot take a "
                         "jump of the solution. Choose doubled or automatic.");
    }
  } // namespace

  template <int dim>
  void LinearSystem<dim>::assemble_cut_cell(const unsigned int cell)
  {
    const unsigned int      n = space.basis.size;
    const std::vector<Part> parts(grid.parts(cell).begin(),
                                  grid.parts(cell).end());
    LocalSystem             local(parts.size() * n, !is_reloading);
    std::vector<Matrix>     energies(parts.size());
    for (std::size_t i = 0; i < parts.size(); ++i)
      {
        if (local.has_matrix())
          {
            energies[i] = terms.energy(parts[i]);
            local.matrix.add(1, energies[i], i * n);
            terms.add_shift(parts[i], local.matrix, i * n);
          }
        const auto sums = terms.add_load(parts[i], &local.rhs[i * n]);
        const std::lock_guard<std::mutex> lock(mutex);
        count_load(parts[i], sums, &local.rhs[i * n]);
      }
    // However many facets a part has, they take at most a third of its energy.
    const IndexRange facets = grid.facets_of(cell);
    const double     safety =
      std::max(facet_safety,
               3. * std::count_if(
                      facets.begin(), facets.end(), [&](const unsigned int k) {
                        return !grid.facets()[k].is_skin();
                      }));
    for (const unsigned int k : grid.facets_of(cell))
      if (const Facet<dim> &facet = grid.facets()[k];
          !facet.far_side && !facet.is_skin())
        {
          const std::size_t a = facet.parts[inside] - parts[0],
                            b = facet.parts[outside] - parts[0];
          assemble_facet(
            k, {{&energies[a], &energies[b]}}, {{a * n, b * n}}, safety, local);
        }
    add(parts, std::move(local), true);
  }

  template <int dim>
  void LinearSystem<dim>::assemble_facet_on_face(const unsigned int k)
  {
    const auto [behind, ahead] = grid.facets()[k].parts;
    const Matrix one           = is_reloading ? Matrix() : terms.energy(behind),
                 other         = is_reloading ? Matrix() : terms.energy(ahead);
    LocalSystem local(2 * space.basis.size, !is_reloading);
    assemble_facet(
      k, {{&one, &other}}, {{0, space.basis.size}}, facet_safety, local);
    add({behind, ahead}, std::move(local), true);
  }

  template <int dim>
  void LinearSystem<dim>::assemble_facet(
    const unsigned int                   k,
    const std::array<const Matrix *, 2> &energies,
    const std::array<std::size_t, 2>    &first,
    const double                         safety,
    LocalSystem                         &local)
  {
    const Facet<dim>      &facet = grid.facets()[k];
    const ContactLaw<dim> &law   = grid.materials.contact(facet.materials);
    if (!local.has_matrix() && !law.data.source && !law.data.solution_jump &&
        given.variation == nullptr)
      return;

    std::array<Traces, 2>           traces;
    std::array<SurfaceRule<dim>, 2> points;
    std::array<double, 2>           constants{};
    for (const Side side : both_sides)
      {
        points[side] = grid.swept(facet.points_of(side));
        traces[side] =
          terms.traces(facet.parts[side], points[side], first[side]);
        if (local.has_matrix())
          constants[side] = std::max(
            terms.usual_trace_constant(facet.parts[side], points[side]),
            trace_constant(traces[side], *energies[side]));
      }

    if (local.has_matrix())
      couplings[k] = {constants, safety};

    const SurfaceRule<dim> &near =
      points[facet.far_side == inside ? outside : inside];
    std::vector<Jumps>  jumps;
    std::vector<double> excess;
    double              gross = 0;
    for (const auto &q : near)
      {
        if (given.variation != nullptr)
          std::tie(jumps.emplace_back(), excess.emplace_back()) =
            given.variation->contact(k, &q - near.data(), couplings[k]);
        else
          check_jumps(jumps.emplace_back(
                        law.check(given.scaled_jumps(facet, q), q.point)),
                      law.law.has_value(),
                      space.kind);
        gross += std::abs(jumps.back().source) * q.weight;
      }
    through_facets[k] = add_coupling(traces[inside],
                                     traces[outside],
                                     couplings[k],
                                     jumps,
                                     weights_of(near),
                                     local,
                                     excess);
    through_facets[k].unscale(given);
    const std::lock_guard<std::mutex> lock(mutex);
    loads.gross[connected.of(facet.parts[inside])] += gross;
  }

  template <int dim>
  void
  LinearSystem<dim>::assemble_cut_faces(const unsigned int        c,
                                        const CutQuadrature<dim> &quadrature)
  {
    // Immersed functions jump across cut faces. A cell has up to 2 dim of them.
    const double       safety = 4 * dim;
    const unsigned int n      = space.basis.size;
    const auto        &cell   = grid.cell(c);
    for (unsigned int f = 0; f < 2 * dim; ++f)
      {
        if (cell->at_boundary(f) || cell->neighbor(f)->has_children() ||
            !(cell->id() < cell->neighbor(f)->id()))
          continue;
        const unsigned int other = grid.index_of(cell->neighbor(f));
        const auto         rules = grid.face_rules(c, f, quadrature);
        if (!grid.is_cut(other) || rules[inside].empty() ||
            rules[outside].empty())
          continue;

        const std::vector<Part> parts = {grid.part(c, inside),
                                         grid.part(c, outside),
                                         grid.part(other, inside),
                                         grid.part(other, outside)};
        LocalSystem             local(4 * n);
        for (const Side side : both_sides)
          {
            auto from_other = rules[side];
            for (auto &q : from_other)
              q.unit = grid.shape(other).unit_point(q.point).value();
            const Traces behind =
                           terms.traces(parts[side], rules[side], side * n),
                         ahead = terms.traces(
                           parts[2 + side], from_other, (2 + side) * n);
            add_coupling(behind,
                         ahead,
                         {{{trace_constant(behind, terms.energy(behind.part)),
                            trace_constant(ahead, terms.energy(ahead.part))}},
                          safety},
                         {},
                         weights_of(rules[side]),
                         local);
          }
        add(parts, std::move(local), false);
      }
  }

  template <int dim>
  double LinearSystem<dim>::set_mean_gradient(const Tensor<1, dim> &gradient)
  {
    // A facet's matrix times a constant on one side is the weights of its flux.
    double energy = 0;
    for (unsigned int k = 0; k < grid.facets().size(); ++k)
      if (const Facet<dim> &facet = grid.facets()[k];
          facet.far_side && !facet.is_skin() &&
          grid.cell(facet.cell)->at_boundary(facet.face))
        {
          const Tensor<1, dim> period =
            (*facet.far_side == inside ? 1. : -1.) *
            (facet.points[0].point - facet.far_points[0].point);
          const double change = (gradient - rise) * period;
          TotalFlux   &flux   = through_facets[k];
          const double stiffness =
            std::accumulate(flux.terms[inside].second.begin(),
                            flux.terms[inside].second.end(),
                            0.);
          flux.constant += change * stiffness;
          energy += std::pow(gradient * period, 2) * stiffness;
          for (const auto &[part, weights] : flux.terms)
            for (std::size_t i = 0; i < weights.size(); ++i)
              load.local_element(numbering.of(part)[i]) -= change * weights[i];
        }
    rise = gradient;
    return Utilities::MPI::sum(energy, grid.communicator);
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template double LinearSystem<dim>::set_mean_gradient(                        \
    const Tensor<1, dim> &);                                                   \
  template void LinearSystem<dim>::assemble_cut_cell(unsigned int);            \
  template void LinearSystem<dim>::assemble_facet_on_face(unsigned int);       \
  template void LinearSystem<dim>::assemble_cut_faces(                         \
    unsigned int, const CutQuadrature<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
