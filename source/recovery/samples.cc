#include <interflux/internal/base/collective.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/geometry/neighborhood.h>
#include <interflux/internal/recovery/samples.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// Enough to pin a patch's Laplacian down in its smallest ball.
    unsigned int equations_per_axis(const int dim, const unsigned int degree)
    {
      return degree == 1 && dim > 1 ? 1 : degree > 2 && dim < 3 ? 3 : 2;
    }

    template <int dim>
    bool obeys_laplace(const Coefficients<dim> &given)
    {
      if (dim == 1 || !given.constant_conductivity || given.material.source ||
          given.material.reaction)
        return false;
      const Tensor<2, dim> conductivity = given.conductivity({});
      return conductivity ==
             conductivity[0][0] * Tensor<2, dim>(unit_symmetric_tensor<dim>());
    }

    /// Writes a cell's samples as numbers, the same for this rank and others.
    template <int dim>
    class CellWriter
    {
    public:
      CellWriter(const Tube<dim>    &tube,
                 const Nodes        &nodes,
                 const Field<dim>   &u,
                 const Problem<dim> &problem,
                 const Side          side)
        : tube(tube)
        , grid(u.grid)
        , nodes(nodes)
        , u(u)
        , problem(problem)
        , material(problem.material(side), side)
        , side(side)
        , has_equations(!obeys_laplace(material))
        , equation_points(
            gauss_rule<dim>(equations_per_axis(dim, u.basis.degree)))
      {}

      void write(const unsigned int c, std::vector<double> &numbers)
      {
        const CellShape<dim>           &shape = grid.shapes[c];
        typename Samples<dim>::Geometry geometry{
          shape.center(), shape.extents(), shape.center(), 0, {}};
        const double volume = shape.map(shape.unit_center()).volume,
                     size   = shape.size();
        values.clear();
        contacts.clear();
        prescribed.clear();
        equations.clear();

        // u is most accurate at the nodes, except those of cut cells alone. At
        // full weight these triple the flux error.
        const double weight      = volume * (grid.is_cut(c) ? 0.1 : 1);
        const auto   node_number = [&](const unsigned int i) {
          return double(
            nodes.partitioner->local_to_global(nodes.of_cell(c)[i]));
        };
        for (unsigned int i = 0; i < u.basis.size; ++i)
          if (const Point<dim> &unit = u.basis.nodes.point(i);
              grid.side_at(c, unit) == side)
            add_value(node_number(i),
                      {shape.point(unit),
                       weight * u.basis.nodes.weight(i),
                       u[{c, side}][i],
                       size});
        if (has_equations && !grid.is_cut(c) && equation_points.size() > 1)
          add_equation(geometry.center, volume, size);
        for (const auto &q : equation_points)
          if (has_equations && grid.side_at(c, q.unit) == side)
            add_equation(shape.point(q.unit), q.weight * volume, size);
        if (grid.is_cut(c))
          {
            geometry.centroid    = grid.cut(c).centroid;
            geometry.measure     = grid.cut(c).measure;
            geometry.at_junction = tube.junctions.count(c) > 0 ? 1 : 0;
            for (const auto &q : grid.cut(c).surface)
              geometry.outward += (side == inside ? 1 : -1) * q.weight /
                                  geometry.measure * q.normal;
            add_interface(c, volume);
          }

        for (unsigned int f = 0; f < 2 * dim; ++f)
          if (grid.cells[c]->at_boundary(f) &&
              !grid.cells[c]->has_periodic_neighbor(f))
            add_boundary(c, f, volume);

        append_numbers(geometry, numbers);
        for (unsigned int v = 0; v < (1U << dim); ++v)
          numbers.push_back(node_number(u.basis.vertex_node(v)));
        for (const auto *list : {&values, &contacts, &equations, &prescribed})
          {
            numbers.push_back(static_cast<double>(list->size()));
            numbers.insert(numbers.end(), list->begin(), list->end());
          }
      }

    private:
      /// The middle of the cell's interface, and a point in each orthant.
      void add_interface(const unsigned int c, const double volume)
      {
        const CutCell<dim>   &cut   = grid.cut(c);
        const CellShape<dim> &shape = grid.shapes[c];
        // A sliver's raw flux is off in inverse proportion to its thickness.
        // Only in a gap at the boundary is there nothing better.
        const double thickness =
          cut.fraction(side) * volume / (cut.measure * shape.size());
        const double trust = grid.cells[c]->at_boundary() ?
                               1 :
                               std::min(1., std::pow(thickness / 0.05, 2));

        std::array<UnitPoint<dim>, 1 + (1U << dim)> moments;
        for (const auto &q : cut.surface)
          {
            unsigned int orthant = 0;
            for (unsigned int d = 0; d < dim; ++d)
              orthant += q.unit[d] > 0.5 + 1e-7 ? 1U << d : 0;
            for (const unsigned int k : {0U, 1 + orthant})
              {
                moments[k].unit += q.weight * q.unit;
                moments[k].weight += q.weight;
              }
          }
        for (std::size_t k = 0; k < moments.size(); ++k)
          if (moments[k].weight > 0)
            {
              auto contact =
                contact_near(c, moments[k].unit / moments[k].weight);
              contact.weight *= moments[k].weight * std::pow(volume, 1. / dim);
              contact.trust = trust;
              append_numbers(contact, contacts);
              // Without the equation here the error is three times as large.
              if (has_equations && k > 0)
                add_equation(
                  contact.point, 0.25 * contact.weight, shape.size());
            }
      }

      /// Its weight is one, or zero if some formula has no value there.
      typename Samples<dim>::Contact contact_near(const unsigned int c,
                                                  const Point<dim> &start) const
      {
        const CellShape<dim>    &shape     = grid.shapes[c];
        const CellLevelSet<dim> &level_set = grid.cut(c).level_set;
        const Point<dim> unit = clamped(level_set.closest_point(shape, start));
        const MappedPoint<dim> at     = shape.map(unit);
        const Jet<dim>         level  = level_set.jet(unit);
        const Tensor<1, dim>   across = at.covariant * level.gradient;

        typename Samples<dim>::Contact contact;
        contact.point = at.point;
        if (!(across.norm() > 0))
          return contact;
        const Tensor<1, dim> normal = across / across.norm();
        const auto given = [&](const InterfaceFunction<dim> &function) {
          return function ? function(at.point, normal) : 0.;
        };
        const Jet<dim> raw = u.at({c, side}, unit, at);
        contact.conormal   = material.unchecked_conductivity(at.point) * normal;
        contact.u          = raw.value;
        contact.flux       = contact.conormal * raw.gradient;
        contact.is_exact   = std::abs(level.value) < 1e-11 ? 1 : 0;
        contact.jumps      = {given(problem.solution_jump),
                              given(problem.interface_source),
                              given(problem.resistance)};
        const bool is_sound =
          std::isfinite(contact.flux + contact.jumps.solution +
                        contact.jumps.source + contact.jumps.resistance) &&
          contact.conormal.norm() > 0;
        contact.weight = is_sound ? 1 : 0;
        return contact;
      }

      /// Prescribed values are exact, where those of u_h on a cut face are not.
      void add_boundary(const unsigned int c,
                        const unsigned int face,
                        const double       volume)
      {
        const auto condition =
          problem.boundary.find(grid.cells[c]->face(face)->boundary_id());
        if (condition == problem.boundary.end() ||
            condition->second.kind != BoundaryCondition<dim>::value)
          return;
        if (!quadrature)
          quadrature.emplace(u.basis.degree);
        const auto rules = grid.face_rules(c, face, *quadrature);
        for (const auto &q : rules[side])
          append_numbers(
            typename Samples<dim>::Value{q.point,
                                         q.weight * std::pow(volume, 1. / dim),
                                         data_at(condition->second.data,
                                                 "Boundary/Values",
                                                 q.point,
                                                 q.normal,
                                                 side),
                                         grid.shapes[c].size()},
            prescribed);
      }

      void add_value(const double                        node,
                     const typename Samples<dim>::Value &value)
      {
        values.push_back(node);
        append_numbers(value, values);
      }

      /// Skips a point where a formula has no value, as it may beyond its side.
      void
      add_equation(const Point<dim> &x, const double weight, const double size)
      {
        const Material<dim>                  &given = material.material;
        const typename Samples<dim>::Equation equation{
          x,
          material.unchecked_conductivity(x),
          material.conductivity_divergence(x, 1e-2 * size),
          weight,
          given.reaction ? given.reaction->value(x) : 0.,
          given.source ? given.source->value(x) : 0.};
        if (std::isfinite(equation.conductivity.norm() + equation.drift.norm() +
                          equation.reaction + equation.source) &&
            magnitude(equation.conductivity) > 0)
          append_numbers(equation, equations);
      }

      const Tube<dim>                  &tube;
      const CutGrid<dim>               &grid;
      const Nodes                      &nodes;
      const Field<dim>                 &u;
      const Problem<dim>               &problem;
      const Coefficients<dim>           material;
      const Side                        side;
      const bool                        has_equations;
      const Rule<dim>                   equation_points;
      std::vector<double>               values, contacts, equations, prescribed;
      std::optional<CutQuadrature<dim>> quadrature;
    };
  } // namespace

  template <int dim>
  Samples<dim>::Samples(const Tube<dim>    &tube,
                        const Nodes        &nodes,
                        const Field<dim>   &u,
                        const Problem<dim> &problem,
                        const Side          side)
    : is_harmonic(
        obeys_laplace(Coefficients<dim>(problem.material(side), side)))
  {
    NearbyRanks<dim> ranks(tube.grid);
    vertex_of_node.reserve(tube.sources.size());
    value_of_node.reserve(tube.sources.size() *
                          Utilities::pow(u.basis.degree, dim));
    collectively(tube.grid.communicator, [&] {
      CellWriter<dim>     writer(tube, nodes, u, problem, side);
      std::vector<double> numbers;
      for (const auto &source : tube.sources)
        if (tube.grid.has_side(source.cell, side))
          {
            numbers.clear();
            writer.write(source.cell, numbers);
            const double *next = numbers.data();
            add_cell(next, source.cell);
            ranks.post(cells.back().center, source.reach, numbers);
          }
    });
    for (const auto &[rank, numbers] : ranks.deliver())
      for (const double *next = numbers.data();
           next != numbers.data() + numbers.size();)
        add_cell(next, no_index);

    vertex_starts.resize(vertex_of_node.size() + 2);
    for (const Cell &cell : cells)
      for (const unsigned int v : cell.vertices)
        ++vertex_starts[v + 2];
    std::partial_sum(
      vertex_starts.begin(), vertex_starts.end(), vertex_starts.begin());
    vertex_cells.resize(vertex_starts.back());
    for (unsigned int c = 0; c < cells.size(); ++c)
      for (const unsigned int v : cells[c].vertices)
        vertex_cells[vertex_starts[v + 1]++] = c;
  }

  template <int dim>
  void Samples<dim>::add_cell(const double *&next, const unsigned int owned)
  {
    Cell cell;
    static_cast<Geometry &>(cell) = read_numbers<Geometry>(next);
    cell.owned                    = owned;
    for (unsigned int &v : cell.vertices)
      v = vertex_of_node
            .try_emplace(static_cast<std::int64_t>(*next++),
                         vertex_of_node.size())
            .first->second;

    const auto read_list =
      [&](auto &list, std::array<unsigned int, 2> &range, const auto &read) {
        range[0]          = list.size();
        const double *end = next + 1 + static_cast<std::size_t>(*next);
        for (++next; next != end;)
          list.push_back(read());
        range[1] = list.size();
      };
    read_list(value_lists, cell.values, [&] {
      const auto         node  = static_cast<std::int64_t>(*next++);
      const auto         value = read_numbers<Value>(next);
      const unsigned int index =
        value_of_node.try_emplace(node, values.size()).first->second;
      if (index == values.size())
        values.push_back(value);
      else
        {
          values[index].weight += value.weight;
          values[index].cell_size =
            std::max(values[index].cell_size, value.cell_size);
        }
      return index;
    });
    read_list(
      contacts, cell.contacts, [&] { return read_numbers<Contact>(next); });
    read_list(
      equations, cell.equations, [&] { return read_numbers<Equation>(next); });
    read_list(
      prescribed, cell.prescribed, [&] { return read_numbers<Value>(next); });
    cells.push_back(cell);
  }

  template class Samples<1>;
  template class Samples<2>;
  template class Samples<3>;
} // namespace Interflux::internal
