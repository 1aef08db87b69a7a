#include <interflux/internal/output/field_files.h>
#include <interflux/internal/output/ranks.h>
#include <interflux/internal/output/tessellation.h>

#include <deal.II/base/data_out_base.h>

#include <optional>
#include <sstream>

namespace Interflux::internal
{
  namespace DataOutBase = dealii::DataOutBase;

  namespace
  {
    /// A patch takes about 600 bytes. Beyond this many a file is written as
    /// several pieces, which ParaView joins but simple readers may not.
    constexpr std::size_t patches_per_piece = 2000000;

    /// The names of a file's arrays, as deal.II's writers take them.
    struct Arrays
    {
      void add_scalar(const std::string &name)
      {
        names.push_back(name);
      }

      void add_vector(const std::string &name, const unsigned int dim)
      {
        vectors.emplace_back(
          names.size(),
          names.size() + dim - 1,
          name,
          dealii::DataComponentInterpretation::component_is_part_of_vector);
        names.insert(names.end(), dim, name);
      }

      std::vector<std::string> names;
      std::vector<std::tuple<
        unsigned int,
        unsigned int,
        std::string,
        dealii::DataComponentInterpretation::DataComponentInterpretation>>
        vectors;
    };

    DataOutBase::VtkFlags vtk_flags()
    {
      DataOutBase::VtkFlags flags;
      flags.print_date_and_time = false;
#if DEAL_II_VERSION_GTE(9, 5, 0)
      flags.compression_level = DataOutBase::CompressionLevel::best_speed;
#else
      flags.compression_level = DataOutBase::VtkFlags::best_speed;
#endif
      return flags;
    }

    /// deal.II's piece without cells has no points, of which VTK complains.
    std::string with_points(std::string piece)
    {
      if (piece.find("<Points>") == std::string::npos)
        piece.insert(
          piece.find("<Cells>"),
          "<Points>\n<DataArray type=\"Float32\" NumberOfComponents=\"3\">"
          "</DataArray>\n</Points>\n");
      return piece;
    }

    /// Fills the data of a patch node by node: the arrays, then the position.
    class NodeWriter
    {
    public:
      explicit NodeWriter(dealii::Table<2, float> &data)
        : data(data)
      {}

      NodeWriter &operator<<(const double value)
      {
        data(row, node) = static_cast<float>(value);
        if (++row == data.n_rows())
          {
            row = 0;
            ++node;
          }
        return *this;
      }

      template <int dim>
      NodeWriter &operator<<(const dealii::Tensor<1, dim> &vector)
      {
        for (unsigned int d = 0; d < dim; ++d)
          *this << vector[d];
        return *this;
      }

    private:
      dealii::Table<2, float> &data;
      unsigned int             row  = 0;
      unsigned int             node = 0;
    };

    /// One rank's VTU file of cells with @p dim dimensions.
    template <int dim, int spacedim>
    class VtuFile
    {
    public:
      VtuFile(StagedFiles &files, std::string name, const Arrays &arrays)
        : files(files)
        , name(std::move(name))
        , arrays(arrays)
      {
        files.write(this->name, [](std::ostream &out) {
          DataOutBase::write_vtu_header(out, vtk_flags());
        });
      }

      /// Add a simplex, or a box of @p n_subdivisions boxes a side.
      NodeWriter add(const std::size_t                   n_nodes,
                     [[maybe_unused]] const unsigned int n_subdivisions = 1)
      {
        if (patches.size() == patches_per_piece)
          write_piece();

        auto &patch                = patches.emplace_back();
        patch.patch_index          = patches.size() - 1;
        patch.points_are_available = true;
        patch.data.reinit(arrays.names.size() + spacedim, n_nodes);
        if constexpr (dim > 0)
          {
            patch.n_subdivisions = n_subdivisions;
            patch.reference_cell =
              n_nodes == dim + 1 ? dealii::ReferenceCells::get_simplex<dim>() :
                                   dealii::ReferenceCells::get_hypercube<dim>();
          }
        return NodeWriter(patch.data);
      }

      void close()
      {
        write_piece();
        files.append(name, DataOutBase::write_vtu_footer);
      }

    private:
      void write_piece()
      {
        files.append(name, [this](std::ostream &out) {
          std::ostringstream empty_piece;
          DataOutBase::write_vtu_main(patches,
                                      arrays.names,
                                      arrays.vectors,
                                      vtk_flags(),
                                      patches.empty() ? empty_piece : out);
          if (patches.empty())
            out << with_points(empty_piece.str());
        });
        patches.clear();
      }

      StagedFiles                                   &files;
      const std::string                              name;
      const Arrays                                  &arrays;
      std::vector<DataOutBase::Patch<dim, spacedim>> patches;
    };

    Arrays volume_arrays(const unsigned int dim, const bool is_named)
    {
      Arrays arrays;
      arrays.add_scalar("u");
      arrays.add_vector("flux", dim);
      arrays.add_vector("field", dim);
      arrays.add_scalar("inside");
      if (is_named)
        arrays.add_scalar("material");
      return arrays;
    }

    template <int dim>
    void add_volume(const typename Tessellation<dim>::Part &part,
                    const bool                              is_named,
                    const std::optional<unsigned int> lattice_subdivisions,
                    VtuFile<dim, dim>                &file)
    {
      const auto write = [&](NodeWriter &out, const FieldValue<dim> &node) {
        out << node.u << node.flux << node.field
            << (part.side == inside ? 1. : 0.);
        if (is_named)
          out << part.material;
        out << node.point;
      };
      const auto add_each = [&](const auto &pieces) {
        for (const auto &piece : pieces)
          {
            NodeWriter out = file.add(piece.size());
            for (const unsigned int vertex : piece)
              write(out, part.nodes[vertex]);
          }
      };

      if (!lattice_subdivisions)
        {
          add_each(part.boxes);
          add_each(part.simplices);
        }
      else
        {
          NodeWriter out = file.add(part.nodes.size(), *lattice_subdivisions);
          for (const FieldValue<dim> &node : part.nodes)
            write(out, node);
        }
    }

    Arrays surface_arrays(const unsigned int dim, const bool is_named)
    {
      Arrays arrays;
      for (const std::string side : {"inside", "outside"})
        {
          arrays.add_scalar("u_" + side);
          arrays.add_vector("flux_" + side, dim);
          arrays.add_scalar("normal_flux_" + side);
          arrays.add_vector("field_" + side, dim);
        }
      arrays.add_vector("normal", dim);
      if (is_named)
        arrays.add_scalar("interface");
      return arrays;
    }

    template <int dim>
    void add_surface(const Tessellation<dim> &pieces,
                     const bool               is_named,
                     VtuFile<dim - 1, dim>   &file)
    {
      for (const auto &facet : pieces.facets)
        {
          NodeWriter out = file.add(facet.size());
          for (const unsigned int vertex : facet)
            {
              const InterfacePoint<dim> &node = pieces.surface_nodes[vertex];
              for (const Side side : {inside, outside})
                out << node.u[side] << node.flux[side]
                    << node.flux[side] * node.normal << node.field[side];
              out << node.normal;
              if (is_named)
                out << node.interface;
              out << node.point;
            }
        }
    }

    std::string piece_name(const std::string &stem, const int rank)
    {
      return stem + ".rank-" + std::to_string(rank) + ".vtu";
    }

    void stage_index(const std::string &stem,
                     const Arrays      &arrays,
                     const int          n_ranks,
                     StagedFiles       &files)
    {
      std::vector<std::string> pieces(n_ranks);
      for (int rank = 0; rank < n_ranks; ++rank)
        pieces[rank] = piece_name(stem, rank);
      files.write(stem + ".pvtu", [&](std::ostream &out) {
        DataOutBase::write_pvtu_record(
          out, pieces, arrays.names, arrays.vectors, vtk_flags());
      });
    }
  } // namespace

  template <int dim>
  void stage_vtu(const Solution<dim> &solution,
                 const std::string   &suffix,
                 StagedFiles         &files)
  {
    MPI_Comm           communicator = communicator_of(solution);
    const int          rank         = rank_in(communicator);
    const int          n_ranks      = n_ranks_in(communicator);
    const Subdivisions subdivisions = choose_subdivisions(solution);

    const bool   is_named   = CellView<dim>(solution).has_named_materials();
    const Arrays in_volume  = volume_arrays(dim, is_named);
    const Arrays on_surface = surface_arrays(dim, is_named);
    const auto   own_name   = [&](const std::string &stem) {
      return n_ranks > 1 ? piece_name(stem, rank) : stem + ".vtu";
    };

    collectively(communicator, [&] {
      VtuFile<dim, dim> volume(files, own_name("solution" + suffix), in_volume);
      VtuFile<dim - 1, dim> surface(
        files, own_name("interface" + suffix), on_surface);

      Tessellator<dim> tessellator(solution, subdivisions);
      for (const auto &cell : CellView<dim>(solution).shown_cells())
        {
          const Tessellation<dim> &pieces = tessellator.split(cell);
          for (const auto &part : pieces.parts)
            add_volume<dim>(part,
                            is_named,
                            pieces.is_cut ? std::nullopt :
                                            std::optional(subdivisions.whole),
                            volume);
          add_surface(pieces, is_named, surface);
        }
      volume.close();
      surface.close();

      if (n_ranks > 1 && rank == 0)
        {
          stage_index("solution" + suffix, in_volume, n_ranks, files);
          stage_index("interface" + suffix, on_surface, n_ranks, files);
        }
    });
  }

  template void
  stage_vtu(const Solution<1> &, const std::string &, StagedFiles &);
  template void
  stage_vtu(const Solution<2> &, const std::string &, StagedFiles &);
  template void
  stage_vtu(const Solution<3> &, const std::string &, StagedFiles &);
} // namespace Interflux::internal
