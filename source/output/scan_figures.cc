#include <interflux/internal/geometry/solids/coordinates.h>
#include <interflux/internal/output/answer_text.h>
#include <interflux/internal/output/chart.h>
#include <interflux/internal/output/markup.h>
#include <interflux/internal/output/picture.h>
#include <interflux/internal/output/scan_figures.h>
#include <interflux/internal/output/text.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/scans/voxel_flux.h>

#include <algorithm>
#include <numeric>

namespace Interflux::internal
{
  using namespace Scans;

  namespace
  {
    /// The pixels along a picture's longer side, and the lines of a Chart.
    constexpr unsigned int n_pixels = 400, most_curves = 4;
    constexpr unsigned int n_hot_spots = 5;

    /// The material, u and |v| in one layer of voxels.
    using Layer = std::array<Slice, 3>;

    Layer sample_layer(const Network            &network,
                       const LargeArray<double> &u,
                       const unsigned int        normal,
                       const Index               layer)
    {
      const Slab                       &slab = network.slab;
      const ImageGrid                  &grid = slab.grid;
      const std::array<unsigned int, 2> axes = {normal == 0 ? 1U : 0U,
                                                normal == 2 ? 1U : 2U};

      Slice slice;
      slice.depth           = (layer + 0.5) * grid.spacing[normal];
      Frame &frame          = slice.frame;
      frame.axes[2][normal] = 1;
      for (const unsigned int i : {0, 1})
        {
          frame.axes[i][axes[i]] = 1;
          frame.upper[i]         = grid.extent[axes[i]] * grid.spacing[axes[i]];
        }
      for (const unsigned int i : {0, 1})
        frame.n_pixels[i] = std::ceil(n_pixels * frame.upper[i] /
                                      std::max(frame.upper[0], frame.upper[1]));
      const std::size_t size = frame.n_pixels[0] * frame.n_pixels[1];
      slice.u[0].assign(size, blank);
      slice.u[1] = slice.u[0];
      slice.material.resize(size);

      Layer result = {slice, slice, slice};
      for (std::size_t pixel = 0; pixel < size; ++pixel)
        {
          std::array<Index, 3> voxel;
          voxel[normal]  = layer;
          voxel[axes[0]] = (pixel % frame.n_pixels[0] + 0.5) /
                           frame.n_pixels[0] * grid.extent[axes[0]];
          const auto row = pixel / frame.n_pixels[0];
          voxel[axes[1]] =
            (row + 0.5) / frame.n_pixels[1] * grid.extent[axes[1]];
          if (const unsigned int d = slab.split_axis;
              voxel[d] < slab.begin[d] || voxel[d] >= slab.end[d])
            continue;
          const Index         i        = slab.index(voxel);
          const MaterialIndex material = network.microstructure.material(i);
          result[0].u[0][pixel]        = material;
          if (!network.conducts(i))
            continue;
          result[1].u[0][pixel] = u[i];
          result[2].u[0][pixel] = length(flux_in_voxel(network, u, voxel));
        }
      for (Slice &one : result)
        MPI_Allreduce(MPI_IN_PLACE,
                      one.u[0].data(),
                      size,
                      MPI_DOUBLE,
                      MPI_MAX,
                      slab.communicator);
      return result;
    }

    std::string figure(const std::string &drawing, const std::string &caption)
    {
      return element("figure", drawing + text_element("figcaption", caption));
    }

    /// The pictures of the @p layers, with the quantities of each in turn. The
    /// ranks and threads share them. Collective.
    std::vector<std::string>
    draw_pictures(const std::vector<Layer>         &layers,
                  const std::array<ColourScale, 3> &scales,
                  const Slab                       &slab)
    {
      std::vector<std::string> pictures(layers.size() * scales.size());
      collectively(slab.communicator, [&] {
        for_ranges(pictures.size(), 1, [&](const int from, const int to) {
          for (int k = from; k < to; ++k)
            if (const std::size_t q = k % scales.size();
                k % slab.n_ranks == slab.rank)
              pictures[k] = draw(layers[k / scales.size()][q], scales[q], {});
        });
      });
      for (std::string &picture : pictures)
        {
          const std::vector<char> text =
            concatenate(std::vector<char>(picture.begin(), picture.end()),
                        slab.communicator);
          picture.assign(text.begin(), text.end());
        }
      return pictures;
    }

    /// Collective.
    std::string draw_layers(const std::vector<Layer>       &layers,
                            const Slab                     &slab,
                            const std::vector<std::string> &names)
    {
      const ImageGrid                  &grid       = slab.grid;
      const std::array<const char *, 3> quantities = {"material", "u", "|v|"};
      std::array<ColourScale, 3>        scales;
      scales[0].include({0., names.size() - 1.});
      for (const Layer &layer : layers)
        for (const unsigned int q : {1, 2})
          scales[q].include(layer[q].u[0]);
      const std::vector<std::string> pictures =
        draw_pictures(layers, scales, slab);

      std::string markup;
      for (unsigned int q = 0; q < quantities.size(); ++q)
        {
          std::string figures;
          for (std::size_t k = 0; k < layers.size(); ++k)
            {
              const Layer &layer = layers[k];
              const Frame &frame = layer[q].frame;
              const auto   name  = [&](const unsigned int i) {
                return std::string(frame.axes[i][0] != 0 ? "x" :
                                   frame.axes[i][1] != 0 ? "y" :
                                                           "z");
              };
              figures +=
                figure(pictures[k * scales.size() + q],
                       (grid.dim == 3 ?
                          name(2) + " = " + rounded(layer[q].depth, 4) + ". " :
                          "") +
                         "Across: " + name(0) + ". Up: " + name(1) + ".");
            }
          markup += element("div", figures, {{"class", "figures"}}) +
                    scales[q].legend(quantities[q]);
        }

      std::string text = "The materials are";
      for (std::size_t m = 0; m < names.size(); ++m)
        text += (m == 0 ? " " : ", ") + std::to_string(m) + ": " + names[m];
      return markup +
             text_element("p",
                          text + ". Voids are white in the fields." +
                            (grid.dim == 3 ?
                               " The slices meet at the greatest flux on the "
                               "interface, or else in the middle." :
                               ""));
    }

    std::string table(const std::vector<std::vector<std::string>> &rows)
    {
      std::string markup;
      for (const auto &row : rows)
        {
          std::string cells;
          for (const std::string &entry : row)
            cells += text_element(markup.empty() ? "th" : "td", entry);
          markup += element("tr", cells);
        }
      return element("div", element("table", markup), {{"class", "numbers"}});
    }

    std::string name_of_pair(const SurfaceSurvey            &survey,
                             const unsigned int              p,
                             const std::vector<std::string> &names)
    {
      const MaterialPair &pair = survey.flux.surface.pairs()[p];
      return names[pair[0]] + " and " + names[pair[1]];
    }

    /// That of |v| on all interfaces, or if it @p is_normal that of |v·n| on
    /// the skins with conditions.
    std::string draw_distribution(const SurfaceSurvey            &survey,
                                  const std::vector<std::string> &names,
                                  const bool                      is_normal)
    {
      const FluxStatistics     &statistics = *survey.statistics;
      std::vector<unsigned int> by_area(survey.totals.size());
      std::iota(by_area.begin(), by_area.end(), 0);
      std::stable_sort(by_area.begin(),
                       by_area.end(),
                       [&](const unsigned int a, const unsigned int b) {
                         return survey.totals[a].area > survey.totals[b].area;
                       });

      const std::string quantity = is_normal ? "|v·n|" : "|v|";
      Chart chart{is_normal ? "The distribution of the flux through the skins" :
                              "The distribution of the flux on the interface",
                  quantity,
                  {}};
      std::vector<std::vector<std::string>> quantiles = {
        {"between", "median " + quantity, "90%", "99%"}};
      for (const unsigned int p : by_area)
        if ((!is_normal || survey.flux.has_condition(p)) &&
            statistics.quantile(p, 1, is_normal) > 0)
          {
            quantiles.push_back({name_of_pair(survey, p, names)});
            for (const double share : {0.5, 0.9, 0.99})
              quantiles.back().push_back(
                rounded(statistics.quantile(p, share, is_normal), 3));
            if (chart.series.size() == most_curves)
              continue;
            chart.series.push_back({quantiles.back()[0], {}});
            for (double percent = 0; percent <= 100; percent += 0.5)
              chart.series.back().points.push_back(
                {{statistics.quantile(p, percent / 100, is_normal), percent}});
          }
      if (chart.series.empty())
        return "";
      return figure(draw(chart),
                    (is_normal ? "The distribution: the percentage of a skin "
                                 "through which the flux is below " :
                                 "The distribution: the percentage of the "
                                 "interface on which the flux is below ") +
                      quantity + ".") +
             table(quantiles);
    }

    std::string list_hot_spots(const SurfaceSurvey            &survey,
                               const std::vector<HotSpot>     &hot_spots,
                               const std::vector<std::string> &names)
    {
      std::vector<std::vector<std::string>> spots = {
        {"hot spot", "|v|", "at", "between"}};
      for (const HotSpot &spot : hot_spots)
        spots.push_back(
          {std::to_string(spots.size()),
           std::isinf(spot.error) ? too_coarse :
                                    with_error(spot.flux, spot.error),
           rounded({spot.point.begin(),
                    spot.point.begin() + survey.flux.surface.slab.grid.dim},
                   4),
           name_of_pair(survey, spot.pair, names)});
      return text_element("p",
                          "At each point the side with the larger flux counts. "
                          "Distributions are of means over a few voxels. The "
                          "hot spots come from fits of u round each of them.") +
             table(spots);
    }
  } // namespace

  Figures draw_scan_figures(const Network                  &network,
                            const LargeArray<double>       &u,
                            const SurfaceSurvey            &survey,
                            const std::vector<HotSpot>     &spots,
                            const std::vector<std::string> &names)
  {
    const ImageGrid   &grid      = network.slab.grid;
    const auto         hot_spots = highest_apart(spots, grid, n_hot_spots);
    std::vector<Layer> layers;
    for (unsigned int normal = grid.dim == 3 ? 0 : 2; normal < 3; ++normal)
      {
        const Index layer =
          hot_spots.empty() ?
            grid.extent[normal] / 2 :
            Index(hot_spots[0].point[normal] / grid.spacing[normal]);
        layers.push_back(
          sample_layer(network,
                       u,
                       normal,
                       std::clamp<Index>(layer, 0, grid.extent[normal] - 1)));
      }

    Figures figures;
    figures.solution = draw_layers(layers, network.slab, names);
    if (!hot_spots.empty())
      figures.interface_flux = draw_distribution(survey, names, true) +
                               draw_distribution(survey, names, false) +
                               list_hot_spots(survey, hot_spots, names);
    return figures;
  }
} // namespace Interflux::internal
