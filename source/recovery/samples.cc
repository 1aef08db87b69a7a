#include <interflux/internal/geometry/neighborhood.h>
#include <interflux/internal/problem/collective.h>
#include <interflux/internal/problem/threads.h>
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

    /// Writes a cell's samples as numbers, the same for this rank and others.
    template <int dim>
    class CellWriter
    {
    public:
      CellWriter(const Nodes             &nodes,
                 const Field<dim>        &u,
                 const Coefficients<dim> &material,
                 const Side               side)
        : grid(u.grid)
        , nodes(nodes)
        , u(u)
        , material(material)
        , side(side)
        , equation_points(
            gauss_rule<dim>(equations_per_axis(dim, u.basis.degree)))
      {}

      void write(const unsigned int c, std::vector<double> &numbers)
      {
        const CellShape<dim>           &shape = grid.shapes[c];
        typename Samples<dim>::Geometry geometry{
          shape.center(), shape.extents(), shape.center(), 0};
        const double volume = shape.map(shape.unit_center()).volume,
                     size   = shape.size();
        values.clear();
        slopes.clear();
        equations.clear();

        // u is most accurate at the nodes, except those of cut cells alone. At
        // full weight these double the flux error.
        const auto node_number = [&](const unsigned int i) {
          return double(
            nodes.partitioner->local_to_global(nodes.of_cell(c)[i]));
        };
        for (unsigned int i = 0; i < u.basis.size; ++i)
          if (const Point<dim> &unit = u.basis.nodes.point(i);
              grid.side_at(c, unit) == side)
            add_value(
              node_number(i),
              {shape.point(unit),
               (grid.is_cut(c) ? 0.01 : 1.) * volume * u.basis.nodes.weight(i),
               u[{c, side}][i],
               size});
        if (!grid.is_cut(c) && equation_points.size() > 1)
          add_equation(geometry.center, volume, size);
        for (const auto &q : equation_points)
          if (grid.side_at(c, q.unit) == side)
            add_equation(shape.point(q.unit), q.weight * volume, size);
        if (grid.is_cut(c))
          {
            geometry.centroid    = grid.cut(c).centroid;
            geometry.measure     = grid.cut(c).measure;
            geometry.at_junction = grid.cells[c]->at_boundary() ? 1 : 0;
            add_interface(c, volume);
          }

        append_numbers(geometry, numbers);
        for (unsigned int v = 0; v < (1U << dim); ++v)
          {
            unsigned int i = 0;
            for (unsigned int d = 0, stride = u.basis.degree; d < dim;
                 ++d, stride *= u.basis.degree + 1)
              i += (v >> d & 1U) * stride;
            numbers.push_back(node_number(i));
          }
        for (const auto *list : {&values, &slopes, &equations})
          {
            numbers.push_back(static_cast<double>(list->size()));
            numbers.insert(numbers.end(), list->begin(), list->end());
          }
      }

    private:
      /**
       * One point of the interface in each orthant of the cell. They matter
       * where a side is too thin to have nodes; elsewhere they are less
       * accurate than nodes, so they weigh little.
       */
      void add_interface(const unsigned int c, const double volume)
      {
        const CutCell<dim>   &cut   = grid.cut(c);
        const CellShape<dim> &shape = grid.shapes[c];
        // A sliver's slope is off in inverse proportion to its thickness. Only
        // in a gap at the boundary is there nothing better.
        double fraction = 0;
        for (const auto &q : cut.volume[side])
          fraction += q.weight;
        const double thickness =
          fraction * volume / (cut.measure * shape.size());
        const double trust = grid.cells[c]->at_boundary() ?
                               1 :
                               std::min(1., std::pow(thickness / 0.05, 2));

        std::array<UnitPoint<dim>, (1U << dim)> moments;
        for (const auto &q : cut.surface)
          {
            unsigned int orthant = 0;
            for (unsigned int d = 0; d < dim; ++d)
              orthant += q.unit[d] > 0.5 + 1e-7 ? 1U << d : 0;
            moments[orthant].unit += q.weight * q.unit;
            moments[orthant].weight += q.weight;
          }
        for (const auto &moment : moments)
          if (moment.weight > 0)
            {
              const Point<dim>       unit = clamped(cut.level_set.closest_point(
                shape, moment.unit / moment.weight));
              const MappedPoint<dim> at   = shape.map(unit);
              const Jet<dim>         jet  = u.at({c, side}, unit, at);
              const Tensor<1, dim>   normal =
                at.covariant * cut.level_set.jet(unit).gradient;
              if (!(normal.norm() > 0))
                continue;
              const double weight = moment.weight * std::pow(volume, 1. / dim);
              add_value(-1,
                        {at.point, 0.003 * weight, jet.value, shape.size()});
              append_numbers(
                typename Samples<dim>::Slope{
                  at.point,
                  normal / normal.norm(),
                  1e-3 * trust * weight * std::pow(1. / u.basis.degree, 4),
                  jet.gradient * normal / normal.norm()},
                slopes);

              add_equation(at.point, 0.25 * weight, shape.size());
            }
      }

      void add_value(const double                        node,
                     const typename Samples<dim>::Value &value)
      {
        values.push_back(node);
        append_numbers(value, values);
      }

      /// Formulas need not exist on the interface or beyond; then it is
      /// skipped.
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

      const CutGrid<dim>      &grid;
      const Nodes             &nodes;
      const Field<dim>        &u;
      const Coefficients<dim> &material;
      const Side               side;
      const Rule<dim>          equation_points;
      std::vector<double>      values, slopes, equations;
    };
  } // namespace

  template <int dim>
  Samples<dim>::Samples(const Tube<dim>         &tube,
                        const Nodes             &nodes,
                        const Field<dim>        &u,
                        const Coefficients<dim> &material,
                        const Side               side)
  {
    NearbyRanks<dim> ranks(tube.grid);
    vertex_of_node.reserve(tube.sources.size());
    value_of_node.reserve(tube.sources.size() *
                          Utilities::pow(u.basis.degree, dim));
    collectively(tube.grid.communicator, [&] {
      CellWriter<dim>     writer(nodes, u, material, side);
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
        node < 0 ? values.size() :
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
    read_list(slopes, cell.slopes, [&] { return read_numbers<Slope>(next); });
    read_list(
      equations, cell.equations, [&] { return read_numbers<Equation>(next); });
    cells.push_back(cell);
  }

  template class Samples<1>;
  template class Samples<2>;
  template class Samples<3>;
} // namespace Interflux::internal
