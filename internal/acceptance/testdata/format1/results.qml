<!DOCTYPE qgis>
<qgis version="3.22.0" styleCategories="Symbology|Fields">
 <renderer-v2 type="categorizedSymbol" attr="cluster">
  <categories>
   <category value="1" label="Cluster 1" symbol="0" render="true"></category>
   <category value="2" label="Cluster 2" symbol="1" render="true"></category>
   <category value="" label="No result" symbol="2" render="true"></category>
  </categories>
  <ranges></ranges>
  <symbols>
   <symbol name="0" type="fill">
    <layer class="SimpleFill">
     <Option type="Map">
      <Option type="QString" name="color" value="#88ccee"></Option>
      <Option type="QString" name="outline_color" value="40,44,52,70"></Option>
      <Option type="QString" name="outline_width" value="0.1"></Option>
     </Option>
    </layer>
   </symbol>
   <symbol name="1" type="fill">
    <layer class="SimpleFill">
     <Option type="Map">
      <Option type="QString" name="color" value="#cc6677"></Option>
      <Option type="QString" name="outline_color" value="40,44,52,70"></Option>
      <Option type="QString" name="outline_width" value="0.1"></Option>
     </Option>
    </layer>
   </symbol>
   <symbol name="2" type="fill">
    <layer class="SimpleFill">
     <Option type="Map">
      <Option type="QString" name="color" value="#e4e4e4"></Option>
      <Option type="QString" name="outline_color" value="40,44,52,70"></Option>
      <Option type="QString" name="outline_width" value="0.1"></Option>
     </Option>
    </layer>
   </symbol>
  </symbols>
 </renderer-v2>
 <aliases>
  <alias field="true_clust" name="true_cluster"></alias>
  <alias field="status" name="Status"></alias>
  <alias field="note" name="Note"></alias>
  <alias field="cluster" name="Cluster"></alias>
  <alias field="b_intercept" name="Coefficient: intercept"></alias>
  <alias field="b_intercep" name="Coefficient: intercept"></alias>
  <alias field="b_density" name="Coefficient: density"></alias>
  <alias field="se_intercept" name="Standard error: intercept"></alias>
  <alias field="se_interce" name="Standard error: intercept"></alias>
  <alias field="se_density" name="Standard error: density"></alias>
  <alias field="s_poverty" name="Smooth term: poverty"></alias>
  <alias field="pi_1" name="Weight of cluster 1"></alias>
  <alias field="pi_2" name="Weight of cluster 2"></alias>
  <alias field="pi_max" name="Certainty"></alias>
  <alias field="dispersion" name="Dispersion"></alias>
  <alias field="fitted" name="Fitted mean"></alias>
  <alias field="residual" name="Deviance residual"></alias>
  <alias field="rate" name="Fitted rate"></alias>
 </aliases>
</qgis>
