#include <interflux/internal/cut/neighborhood.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/recovery/site_writer.h>

namespace Interflux::internal
{
  namespace
  {
    /// Read a list of a message into @p list, and return where it went.
    template <typename Entry, typename Read>
    std::array<unsigned int, 2>
    read_list(const double *&next, std::vector<Entry> &list, const Read &read)
    {
      const unsigned int first = list.size();
      const double      *end   = next + 1 + static_cast<std::size_t>(*next);
      for (++next; next != end;)
        list.push_back(read());
      return {{first, static_cast<unsigned int>(list.size())}};
    }

    template <typename Entry>
    std::array<unsigned int, 2> read_list(const double      *&next,
                                          std::vector<Entry> &list)
    {
      return read_list(next, list, [&] { return read_numbers<Entry>(next); });
    }

    /// Collective: the faces of the domain that have a facet on them or
    /// opposite them.
    template <int dim>
    std::vector<unsigned int> faces_with_images(const CutGrid<dim> &grid)
    {
      std::set<unsigned int> faces;
      for (const Facet<dim> &facet : grid.facets())
        if (facet.far_side && grid.cell(facet.cell)->at_boundary(facet.face))
          faces.insert(facet.face ^ 1U);
      return Utilities::MPI::compute_set_union(
        std::vector<unsigned int>(faces.begin(), faces.end()),
        grid.communicator);
    }
  } // namespace

  template <int dim>
  Samples<dim>::Samples(const Tube<dim>               &tube,
                        const Unknowns                &pieces,
                        const Field<dim>              &u,
                        const internal::Equation<dim> &equation)
    : least_noise(tube.least_noise)
    , solved(equation)
    , has_whole_tube(!tube.focus)
  {
    const CutGrid<dim> &grid = tube.grid;
    NearbyRanks<dim>    ranks(grid);
    vertex_of_node.reserve(tube.sources.size());
    cell_of_part.reserve(tube.sources.size());
    value_of_node.reserve(tube.sources.size() *
                          Utilities::pow(u.basis.degree, dim));
    const std::vector<unsigned int> images = faces_with_images(grid);

    // Facets refer to parts, so they are read last.
    std::vector<double> own_facets;
    collectively(grid.communicator, [&] {
      SiteWriter<dim>     writer(tube, pieces, u, equation);
      std::vector<double> numbers;
      for (const auto &source : tube.sources)
        {
          const Point<dim> center = grid.shape(source.cell).center();
          const auto add_part = [&](const Part part, const unsigned int image) {
            numbers.clear();
            writer.write_part(part, image, numbers);
            const double *next = numbers.data() + 1;
            add_cell(next, image == no_index ? part : no_index);
            numbers.insert(numbers.begin(),
                           static_cast<double>(numbers.size()));
            ranks.post(cells.back().center, source.reach, numbers);
          };
          for (const Part part : grid.parts(source.cell))
            {
              add_part(part, no_index);
              for (const unsigned int f : images)
                if (std::abs(center[f / 2] -
                             (f % 2 == 0 ? grid.bounds().lower_bound(f / 2) :
                                           grid.bounds().upper_bound(f / 2))) <
                    source.reach)
                  add_part(part, f);
            }
          for (const unsigned int k : grid.facets_of(source.cell))
            if (!grid.facets()[k].is_seam())
              {
                numbers = {0};
                writer.write_facet(grid.facets()[k], numbers);
                numbers[0] = static_cast<double>(numbers.size() - 1);
                ranks.post(center, source.reach, numbers);
                own_facets.push_back(k);
                own_facets.insert(
                  own_facets.end(), numbers.begin() + 2, numbers.end());
              }
        }
    });

    // Each message comes after its length.
    const auto                  messages = ranks.deliver();
    std::vector<const double *> other_facets;
    for (const auto &[rank, numbers] : messages)
      for (std::size_t k = 0; k < numbers.size();
           k += 1 + static_cast<std::size_t>(numbers[k]))
        if (const double *next = &numbers[k + 2]; numbers[k + 1] == 0)
          add_cell(next, no_index);
        else
          other_facets.push_back(next);
    for (const double *next = own_facets.data();
         next != own_facets.data() + own_facets.size();)
      {
        const auto k = static_cast<unsigned int>(*next++);
        add_wall(next, k);
      }
    for (const double *next : other_facets)
      add_wall(next, no_index);
    link_sites();
  }

  template <int dim>
  void Samples<dim>::add_cell(const double *&next, const unsigned int owned)
  {
    const auto key      = [&] { return static_cast<std::int64_t>(*next++); };
    cell_of_part[key()] = cells.size();
    Cell &cell          = cells.emplace_back();
    static_cast<Place &>(cell) = read_numbers<Place>(next);
    cell.owned                 = owned;
    cell.is_wanted             = owned != no_index;
    for (unsigned int &v : cell.vertices)
      v =
        vertex_of_node.try_emplace(key(), vertex_of_node.size()).first->second;

    cell.values     = read_list(next, value_lists, [&] {
      const unsigned int index =
        value_of_node.try_emplace(key(), values.size()).first->second;
      const auto value = read_numbers<Value>(next);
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
    cell.equations  = read_list(next, equations);
    cell.conditions = read_list(next, conditions);
  }

  template <int dim>
  void Samples<dim>::add_wall(const double *&next, const unsigned int owned)
  {
    Wall wall;
    static_cast<Place &>(wall) = read_numbers<Place>(next);
    wall.owned                 = owned;
    wall.is_wanted             = owned != no_index;
    bool is_complete           = true;
    for (const Side side : both_sides)
      {
        const auto part  = static_cast<std::int64_t>(*next++);
        const auto found = cell_of_part.find(part);
        wall.cells[side] =
          found == cell_of_part.end() ? no_index : found->second;
        is_complete = is_complete && (part < 0 || found != cell_of_part.end());
        wall.is_wanted       = wall.is_wanted || (found != cell_of_part.end() &&
                                            cells[found->second].is_wanted);
        wall.contacts[side]  = read_list(next, contacts);
        wall.equations[side] = read_list(next, equations);
      }
    wall.conditions = read_list(next, conditions);

    // Far from this rank, a facet may arrive without the part beyond it.
    Assert(is_complete || owned == no_index || !has_whole_tube ||
             wall.is_fitted == 0,
           ExcMessage("The tube must hold both parts of a facet."));
    if (is_complete)
      walls.push_back(wall);
  }

  template <int dim>
  void Samples<dim>::link_sites()
  {
    for (unsigned int number = cells.size(); number < n_sites(); ++number)
      for (const Side side : both_sides)
        if (const Wall &facet = wall(number); facet.cells[side] != no_index)
          {
            Cell &cell = cells[facet.cells[side]];
            cell.facets.emplace_back(number, side);
            cell.measure += facet.measure;
            cell.centroid += facet.measure * facet.centroid;
            cell.outward +=
              (side == inside ? 1 : -1) * facet.measure * facet.outward;
          }
    for (Cell &cell : cells)
      if (cell.measure > 0)
        {
          cell.centroid /= cell.measure;
          cell.outward /= cell.measure;
        }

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
  std::vector<unsigned int>
  Samples<dim>::neighbors(const unsigned int number) const
  {
    const Side side =
      number < cells.size() || wall(number).cells[inside] != no_index ? inside :
                                                                        outside;
    std::vector<unsigned int> near, found;
    for (const unsigned int v :
         cells[number < cells.size() ? number : wall(number).cells[side]]
           .vertices)
      near.insert(near.end(), cells_at(v).begin(), cells_at(v).end());
    if (number < cells.size())
      return near;

    std::sort(near.begin(), near.end());
    near.erase(std::unique(near.begin(), near.end()), near.end());
    const auto touch = [&](const unsigned int a, const unsigned int b) {
      return a == b || std::find_first_of(cells[a].vertices.begin(),
                                          cells[a].vertices.end(),
                                          cells[b].vertices.begin(),
                                          cells[b].vertices.end()) !=
                         cells[a].vertices.end();
    };
    for (const unsigned int c : near)
      for (const auto &[other, on] : cells[c].facets)
        if (wall(other).kind == wall(number).kind &&
            touch(wall(other).cells[1 - side], wall(number).cells[1 - side]))
          found.push_back(other);
    return found;
  }

  template class Samples<1>;
  template class Samples<2>;
  template class Samples<3>;
} // namespace Interflux::internal
